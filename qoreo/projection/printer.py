"""A process as text, for people to read."""

from collections.abc import Iterator
from typing import assert_never

from qoreo.limits import room_to_recurse
from qoreo.syntax import process as p
from qoreo.syntax.expressions import Extern, subexpressions
from qoreo.syntax.printer import print_binding, print_definition, print_expr, print_pattern
from qoreo.syntax.traversal import expressions, walk


@room_to_recurse()
def print_process(process: p.Process) -> str:
    inputs = (f"input {port.name}: {port.type};" for port in process.inputs)
    own = [expr for statement in walk(process.body) for expr in expressions(statement)]
    exprs = (each for expr in (*own, *(each.function for each in process.definitions)) for each in subexpressions(expr))
    externs = dict.fromkeys(f"extern def {each.signature};" for each in exprs if isinstance(each, Extern))
    return "\n".join([*externs, *map(print_definition, process.definitions), *inputs, *_lines(process.body, "")])


def _lines(body: p.Block, indent: str) -> Iterator[str]:
    def block(header: str, inner: p.Block) -> list[str]:
        return [f"{indent}{header} {{", *_lines(inner, indent + "  "), f"{indent}}}"]

    for statement in body:
        match statement:
            case p.Let(pattern, annotation, value):
                yield f"{indent}let {print_binding(pattern, annotation)} = {print_expr(value)};"
            case p.Send(peer, value):
                yield f"{indent}send {print_expr(value)} to {peer};"
            case p.Receive(peer, pattern):
                yield f"{indent}let {print_pattern(pattern)} = receive from {peer};"
            case p.Entangle(peer, half, within):
                names, limit = (
                    (f"({half.name}, {within.flag.name})", f" within {within.time!r}") if within else (half.name, "")
                )
                yield f"{indent}let {names} = entangle with {peer}{limit};"
            case p.Together(inner, cutoff):
                yield from block(f"together {_cutoff(cutoff)}" if cutoff else "together", inner)
            case p.If(choice, then, otherwise):
                lines = block(f"if {_choice(choice)}", then)
                yield from lines[:-1] + block("} else", otherwise) if otherwise else lines
            case p.While(choice, inner):
                yield from block(f"while {_choice(choice)}", inner)
            case p.Repeat(count, inner):
                yield from block(f"repeat {count}", inner)
            case p.Call(name, inner):
                yield from block(name, inner)
            case p.Output(_, value):
                yield f"{indent}output {print_expr(value)};"
            case _:
                assert_never(statement)


def _cutoff(cutoff: p.Cutoff) -> str:
    return f"cutoff {cutoff.time!r} over {', '.join(f'{each.left} <~> {each.right}' for each in cutoff.pairs)}"


def _choice(choice: p.Choice) -> str:
    if isinstance(choice, p.Learn):
        return f"choice from {choice.peer}"
    return print_expr(choice.condition) + (f" telling {', '.join(choice.told)}" if choice.told else "")
