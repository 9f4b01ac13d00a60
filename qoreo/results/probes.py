"""The state that a `probe` has seen, averaged over branches or shots."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qoreo.display.markup import Markup, element, join, table
from qoreo.results.figures import with_error
from qoreo.text import aligned

MAX_MATRIX_QUBITS = 5
_MAX_SHOWN_ROWS = 8


@dataclass(frozen=True, repr=False)
class ProbedState:
    """`fidelity` is with Φ+, or with the GHZ state of more qubits, and None for one. `error` is its standard error,
    or for one qubit the largest of an entry of the matrix.

    The first of `qubits` is the most significant in `density_matrix`, which is None past `MAX_MATRIX_QUBITS`.
    """

    qubits: tuple[str, ...]
    fidelity: float | None
    error: float | None  # 0 if it is exact, and None if a single shot cannot tell
    density_matrix: tuple[tuple[complex, ...], ...] | None
    caveat: str | None = None

    def summary(self) -> str:
        return self._figures() + (f" ({self.caveat})" if self.caveat else "")

    def _figures(self) -> str:
        qubits = ", ".join(self.qubits) if len(self.qubits) <= MAX_MATRIX_QUBITS else f"{len(self.qubits)} qubits"
        if self.fidelity is None:
            assert self.density_matrix is not None
            (zero, _), (coherence, one) = self.density_matrix
            vector = (2 * coherence.real, 2 * coherence.imag, (zero - one).real)
            parts = ", ".join(f"{round(each, 3) + 0:.3f}" for each in vector)
            error = " in one shot" if self.error is None else f" ± {2 * self.error:.2g}" if self.error else ""
            return f"{qubits} has the Bloch vector ({parts}){error}"
        figure = f"{self.fidelity:.3f} in one shot" if self.error is None else with_error(self.fidelity, self.error)
        return f"fidelity {figure} of {qubits} with {'Φ+' if len(self.qubits) == 2 else 'the GHZ state'}"

    def to_json(self) -> dict[str, Any]:
        """An entry of the matrix is its real and its imaginary part."""
        matrix = self.density_matrix and [[[entry.real, entry.imag] for entry in row] for row in self.density_matrix]
        figures = {"fidelity": self.fidelity, "error": self.error, "density_matrix": matrix}
        return {"qubits": list(self.qubits), **figures, "caveat": self.caveat}

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(aligned(rows) if (rows := self._rows()) else ())])

    def _repr_html_(self) -> Markup:
        rows = self._rows()
        return join(element("p", self.summary()), table(rows[0], rows[1:]) if rows else None)

    def _rows(self) -> list[list[str]]:
        if self.density_matrix is None or len(self.density_matrix) > _MAX_SHOWN_ROWS:
            return []
        labels = [f"{index:0{len(self.qubits)}b}" for index in range(len(self.density_matrix))]
        rows = zip(labels, self.density_matrix, strict=True)
        return [["", *labels], *([label, *map(_entry, row)] for label, row in rows)]


def probe_lines(probes: Mapping[str, ProbedState]) -> list[str]:
    return [f"Probe {name}: {state.summary()}." for name, state in probes.items()]


def probes_json(probes: Mapping[str, ProbedState]) -> dict[str, Any]:
    return {name: state.to_json() for name, state in probes.items()}


def _entry(entry: complex) -> str:
    real, imaginary = round(entry.real, 3) + 0, round(entry.imag, 3)
    return f"{real: .3f}{imaginary:+.3f}i" if imaginary else f"{real: .3f}"
