"""Writes what is generated from the code's tables: parts of the docs, the editor's grammar and the package's stub.

`--check` only compares.
"""

import re
import sys
from pathlib import Path

import click
from stub import stub

from orchestrator.cli.main import COMMANDS, qoreo
from qoreo import limits
from qoreo.primitives.functions import FUNCTIONS
from qoreo.primitives.gates import GATES

ROOT = Path(__file__).parent.parent


def commands() -> str:
    parent = click.Context(qoreo, info_name="qoreo", terminal_width=100)
    sections = []
    for name in COMMANDS:
        command = qoreo.get_command(parent, name)
        text = command.get_help(click.Context(command, info_name=name, parent=parent))
        sections.append(f"## qoreo {name}\n\n```text\n{text}\n```")
    return "\n\n".join(sections)


def gates() -> str:
    rows = (f"| `{gate.name}` | `{gate.type}` | {gate.help} |" for gate in GATES.values())
    return "\n".join(["| Gate | Type | Meaning |", "|---|---|---|", *rows])


def functions() -> str:
    rows = (
        f"| `{name}` | {', '.join(f'`{each}`' for each in function.signatures)} | {function.help} |"
        for name, function in FUNCTIONS.items()
    )
    return "\n".join(["| Function | Type | Meaning |", "|---|---|---|", *rows])


def sizes() -> str:
    rows = {
        "Bytes in a file": limits.MAX_SOURCE_BYTES,
        "Depth of blocks, proc calls and expressions, together": limits.MAX_NESTING,
        "Statements, with `for` and procs expanded": limits.MAX_STATEMENTS,
        "Expressions, likewise": limits.MAX_EXPRESSIONS,
        "Actors": limits.MAX_ACTORS,
        "Parts of a type": limits.MAX_TYPE_SIZE,
        "Depth of a type": limits.MAX_TYPE_NESTING,
        "Depth of imports": limits.MAX_IMPORT_DEPTH,
        "Steps that defs take to work out all constants": limits.MAX_CONSTANT_STEPS,
        "Unfinished calls at run time; a tail call does not count": limits.MAX_CALL_DEPTH,
        "Items in a constant, or in a list from `fill`, `range` or `concat`": limits.MAX_LIST_LENGTH,
        "Diagnostics per run": limits.MAX_DIAGNOSTICS,
    }
    return "\n".join(["| What | At most |", "|---|---|", *(f"| {what} | {most:,} |" for what, most in rows.items())])


PARTS = {"commands": commands, "functions": functions, "gates": gates, "limits": sizes}


def page(old: str) -> str:
    marked = r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(marked, lambda found: f"{found[1]}{PARTS[found[2]]()}\n{found[3]}", old, flags=re.DOTALL)


def grammar(text: str) -> str:
    for scope, names in ("support.function.gate.qoreo", GATES), ("support.function.qoreo", FUNCTIONS):
        text = re.sub(rf'("{scope}", "match": "[^(]*\()[^)]*', rf"\g<1>{'|'.join(names)}", text)
    return text


FILES = {
    "docs/commands.md": page,
    "docs/language.md": page,
    "editors/vscode/qoreo.tmLanguage.json": grammar,
    "qoreo/__init__.pyi": stub,
}


def main(check: bool) -> int:
    drifted = []
    for name, rewritten in FILES.items():
        old = (ROOT / name).read_text(encoding="utf-8")
        new = rewritten(old)
        if new != old and check:
            drifted.append(name)
        elif new != old:
            (ROOT / name).write_text(new, encoding="utf-8")
    if drifted:
        print(f"{', '.join(drifted)} out of date: run `make docs`", file=sys.stderr)
    return len(drifted)


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv))
