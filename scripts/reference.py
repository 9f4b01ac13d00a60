"""Writes the generated parts of the docs: the command reference, and the language's tables. `--check` only compares."""

import re
import sys
from pathlib import Path

import click

from orchestrator.cli.main import COMMANDS, qoreo
from qoreo import limits
from qoreo.gates import GATES

DOCS = Path(__file__).parent.parent / "docs"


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
        "Diagnostics per run": limits.MAX_DIAGNOSTICS,
    }
    return "\n".join(["| What | At most |", "|---|---|", *(f"| {what} | {most:,} |" for what, most in rows.items())])


PARTS = {"commands": commands, "gates": gates, "limits": sizes}


def main(check: bool) -> int:
    drifted = []
    for page in DOCS / "commands.md", DOCS / "language.md":
        old = page.read_text(encoding="utf-8")
        marked = r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)"
        new = re.sub(marked, lambda found: f"{found[1]}{PARTS[found[2]]()}\n{found[3]}", old, flags=re.DOTALL)
        if new != old and check:
            drifted.append(page.name)
        elif new != old:
            page.write_text(new, encoding="utf-8")
    if drifted:
        print(f"{', '.join(drifted)} out of date: run `make docs`", file=sys.stderr)
    return len(drifted)


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv))
