"""The text of `qoreo/__init__.pyi`, which shows type checkers the names that the package loads on first use."""

import qoreo as package
from qoreo import _PUBLIC, _RUNNERS
from qoreo.primitives.signatures import SIGNATURES


def stub(_: str) -> str:
    homes = {**_PUBLIC, "builder.operations": "Operation"}
    imports = (f"from qoreo.{home} import {', '.join(sorted(homes[home].split()))}" for home in sorted(homes))
    runners = (f"from orchestrator.api import {name} as {name}" for name in _RUNNERS)  # not all are in `__all__`
    exported = sorted(package.__all__, key=lambda name: (not (name.isupper() and len(name) > 1), name))
    lines = ["# Written by `make docs`.", "from typing import Any", "", *runners, *imports, "", "__version__: str"]
    lines += [f"{name}: Operation[Any]" for name in SIGNATURES]
    return "\n".join([*lines, "", "__all__ = [", *(f'    "{name}",' for name in exported), "]", ""])
