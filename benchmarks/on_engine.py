"""The `qoreo` command, kept from drawing shots out of the exact distribution, which would say nothing of the engine.

`python -m benchmarks.on_engine watched ARGUMENTS` goes the command's usual way, and fails if that ends in such a draw.
With `forced` in place of `watched`, it does not try for the exact distribution.
"""

import sys
from unittest.mock import patch

from orchestrator.cli.main import main
from qoreo.simulator import sample


def _refuse(*_: object) -> None:
    sys.exit("these shots would be drawn from the exact distribution, and not run on the engine")


if __name__ == "__main__":
    patch.object(sample, "_draw", _refuse).start()
    if sys.argv.pop(1) == "forced":
        patch.object(sample, "_allowances", lambda *_: ()).start()
    main()
