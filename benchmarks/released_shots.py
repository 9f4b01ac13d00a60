"""The first release's `qoreo simulate --shots`, shot by shot. It runs with that release's source on `PYTHONPATH`.

The arguments are those of `qoreo`. That release reports no time, so the seconds of its sampling come first, on a line.
"""

import time
from unittest.mock import patch

import qoreo.semantics.stabilizers  # noqa: F401  (loading it and Stim is start-up)
from qoreo.semantics import sample

from orchestrator.cli.main import main

_untimed = sample.sample


def _timed(*arguments: object) -> object:
    start = time.perf_counter()
    counts = _untimed(*arguments)
    print(time.perf_counter() - start)
    return counts


if __name__ == "__main__":
    with patch.object(sample, "_allowances", lambda *_: ()), patch.object(sample, "sample", _timed):
        main()
