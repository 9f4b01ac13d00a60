"""A circuit as the one expression that its proc implements. Nothing of the search or the rewriting comes in here."""

from collections.abc import Iterable, Sequence

from qoreo.circuits.circuit import Circuit
from qoreo.circuits.writing.local import Binding, LocalCode
from qoreo.circuits.writing.names import Names
from qoreo.circuits.writing.phrases import tupled, wrapped

_MOST_LETS = 200  # in one expression, since each nests the rest one deeper


def specification(
    circuit: Circuit, names: Names, arguments: Sequence[Binding], returns_qubits: bool, outcomes: Sequence[int]
) -> tuple[list[str], str]:
    """The defs that it needs, and the expression. That gives the qubits, if it returns them, and then the outcomes."""
    bindings: list[Binding] = []
    code = LocalCode(names, bindings.append)
    for operation in circuit.operations:
        code.run(operation)
    for qubit in range(len(circuit.qubits)):
        code.finish(qubit, returns_qubits)
    results = [*(names.qubits if returns_qubits else ()), *map(names.outcome, outcomes)]
    definitions: list[str] = []
    while len(bindings) > _MOST_LETS:
        bindings = _in_parts(bindings, results, names, definitions)
    return definitions, _expression([*arguments, *bindings], tupled(results))


def _in_parts(bindings: list[Binding], results: list[str], names: Names, definitions: list[str]) -> list[Binding]:
    """Adds a def for each stretch of the bindings, and gives their calls. A def takes only what its stretch uses."""
    stretches = [bindings[at : at + _MOST_LETS] for at in range(0, len(bindings), _MOST_LETS)]
    titles = [names.fresh(f"part{len(definitions) + 1 + at}") for at in range(len(stretches))]
    needed, calls, texts = set(results), [], []
    for title, stretch in zip(reversed(titles), reversed(stretches), strict=True):
        written: set[str] = set()
        read: set[str] = set()
        for binding in stretch:
            read.update(name for name in binding.reads if name not in written)
            written.update(binding.names)
        takes, gives = (_in_order(each, names) for each in (read, written & needed))
        needed = needed - written | read
        # A def has neither indexed parameters nor an empty result.
        formal = f"{names.given}: {_type(takes, names)}" if takes else ""
        head = f"def {title}({formal}) -> {_type(gives, names) if gives else 'bit'} ="
        unpacked = [Binding(takes, names.given, ())] if takes else []
        texts.append(f"{wrapped(head)}\n{_expression([*unpacked, *stretch], tupled(gives or ['true']))};")
        calls.append(Binding(gives, f"{title}({', '.join(takes)})", takes))
    definitions += reversed(texts)
    return calls[::-1]


def _in_order(variables: Iterable[str], names: Names) -> tuple[str, ...]:
    return tuple(sorted(variables, key=lambda name: (names.is_outcome(name), name.partition("[")[0], len(name), name)))


def _type(variables: Sequence[str], names: Names) -> str:
    if len(variables) > 1 and not any(map(names.is_outcome, variables)):
        return f"qubit[{len(variables)}]"
    return tupled("bit" if names.is_outcome(name) else "qubit" for name in variables)


def _expression(bindings: Iterable[Binding], result: str) -> str:
    return "\n".join(wrapped(line, 2) for line in (*(f"let {binding} in" for binding in bindings), result))
