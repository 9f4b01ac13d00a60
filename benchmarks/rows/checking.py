"""The rows that measure `qoreo check`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.bench import Bench, Comparison
from benchmarks.measuring import PROGRAMS, QOREO, BenchmarkError, import_seconds, run
from qoreo.limits import MAX_STATEMENTS

_SMALL = PROGRAMS / "shots.qor"


def check(bench: Bench) -> Iterator[Comparison]:
    checked, imported = bench.in_turns(lambda: _check_seconds(_SMALL), import_seconds)
    yield Comparison("check of a small file", checked, "import netqasm.sdk", imported, "s", most=1)


def check_growth(bench: Bench) -> Iterator[Comparison]:
    count = bench.sizes.statements
    files = _SMALL, *(bench.write(f"long_{n}.qor", _long_program(n)) for n in (count, 10 * count))
    start_up, few, many = bench.in_turns(*(partial(_check_seconds, file) for file in files))
    work = f"check of {10 * count:,} statements"
    yield Comparison(work, many - start_up, "a tenth as many", few - start_up, "s", most=12)


def oversize(bench: Bench) -> Iterator[Comparison]:
    count, statements = bench.sizes.items, MAX_STATEMENTS * 11 // 10
    programs = {
        f"refusal of {statements:,} statements": "let A.x = 1;\n" * statements,
        f"refusal of {count:,} terms": f"let A.x = {'+'.join('1' * count)};",
    }
    for work, text in programs.items():
        (seconds,) = bench.in_turns(partial(_refusal_seconds, bench.write("oversize.qor", text)))
        yield Comparison(work, seconds, "3 s", 3, "s", most=1)
    bench.write("input.qor", "input A.xs: list[int];")
    items = "".join(f"    - {i}\n" for i in range(count))
    file = bench.write("input.yaml", f"program: input.qor\ninputs:\n  A:\n    xs:\n{items}")
    (seconds,) = bench.in_turns(partial(_check_seconds, file))
    yield Comparison(f"YAML input of {count:,} ints", seconds, "3 s", 3, "s", most=1)


def _check_seconds(file: Path) -> float:
    return run([*QOREO, "check", file]).seconds


def _refusal_seconds(file: Path) -> float:
    finished = run([*QOREO, "check", file, "--json"], status=1)
    if '"limit"' not in finished.output:
        raise BenchmarkError(f"{file.name} was refused for something other than a limit: {finished.output[:200]}")
    return finished.seconds


def _long_program(statements: int) -> str:
    """Written out in full, with new names throughout."""
    return "".join(
        f"A.a{i} <~> B.b{i};\n"
        f"let A.a{i} = H(a{i});\n"
        f"A.(Measure(a{i})) ~> B.m{i};\n"
        f"let B.r{i} = m{i} xor Measure(b{i});\n"
        for i in range(statements // 4)
    )
