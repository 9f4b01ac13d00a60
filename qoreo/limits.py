"""How large a program may be. Each limit is far above real use, and is listed in docs/language.md."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

MAX_SOURCE_BYTES = 16 * 2**20
MAX_NESTING = 500  # blocks, proc calls and expressions together
MAX_STATEMENTS = 1_000_000  # after `for` and procs are expanded
MAX_EXPRESSIONS = 10_000_000  # likewise
MAX_ACTORS = 1_000
MAX_TYPE_SIZE = 10_000
MAX_TYPE_NESTING = 100
MAX_IMPORT_DEPTH = 50
MAX_CONSTANT_STEPS = 1_000_000
MAX_CALL_DEPTH = 100_000  # unfinished calls at run time; a tail call does not count
MAX_LIST_LENGTH = 10_000_000  # that one call may make
MAX_DIAGNOSTICS = 25

# Those of a circuit are listed in docs/openqasm.md.
MAX_CIRCUIT_QUBITS = 2_000
MAX_CIRCUIT_BITS = 100_000
MAX_CIRCUIT_GATES = 200_000  # of Qoreo's own, with measurements and resets
MAX_CIRCUIT_STEPS = 5_000_000  # parts of statements, angles and conditions, after loops and gates are expanded
MAX_CONTROLS = 20
MAX_CONDITION_NESTING = 100

# A message and its help. The parser and the later steps both meet these limits.
TOO_DEEP = f"this is nested deeper than the limit of {MAX_NESTING}", "name its parts in `let` statements"
TYPE_TOO_LARGE = (
    f"this value's type is past the limit of {MAX_TYPE_SIZE:,} parts or {MAX_TYPE_NESTING} levels",
    "keep large data in a list",
)

INT_MIN, INT_MAX = -(2**63), 2**63 - 1

_FRAMES = 20 * MAX_NESTING
_lock = threading.Lock()
_displaced: list[int] = []


@contextmanager
def room_to_recurse() -> Iterator[None]:
    """Lets a recursive walk reach the bottom of a tree `MAX_NESTING` deep. Also a decorator."""
    with _lock:
        _displaced.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_displaced[0], _FRAMES))
    try:
        yield
    finally:
        with _lock:
            sys.setrecursionlimit(_displaced.pop())
