"""The rows of the benchmark. Each says what it measures, against what, and its target.

Every public function of a module here is a row.
"""

from collections.abc import Callable, Iterator

from benchmarks.bench import Bench, Comparison
from benchmarks.rows import checking, deploying, distributing, simulating

ROWS: dict[str, Callable[[Bench], Iterator[Comparison]]] = {
    name.replace("_", "-"): row
    for module in (simulating, deploying, checking, distributing)
    for name, row in vars(module).items()
    if not name.startswith("_") and getattr(row, "__module__", None) == module.__name__
}
