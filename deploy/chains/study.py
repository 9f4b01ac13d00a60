"""Rate and fidelity of chains of 2, 4 and 8 links."""

import argparse
import functools
import itertools
import math
from pathlib import Path

import qoreo

P, WERNER, DECAY = 0.01, 0.98, math.exp(-1 / 2000)  # as in network.yaml; the decay is of one qubit in one attempt
ATTEMPTS_A_SECOND = 1000


def parallel(n):
    """The mean number of attempts, and the fidelity."""

    @functools.cache
    def decay_from(done):
        """The mean decay that is still to come, once the links marked 1 have their pairs."""
        if all(done):
            return 1
        # Neighbours swap at once, so each stretch of finished links stores two qubits.
        step = DECAY ** (2 * sum(made for made, _ in itertools.groupby(done)))
        stay, *moves = itertools.product(*[(1,) if made else (0, 1) for made in done])
        onwards = sum(P ** (sum(to) - sum(done)) * (1 - P) ** to.count(0) * decay_from(to) for to in moves)
        return step * onwards / (1 - step * (1 - P) ** stay.count(0))

    attempts = sum((-1) ** (k + 1) * math.comb(n, k) / (1 - (1 - P) ** k) for k in range(1, n + 1))
    return attempts, (1 + 3 * WERNER**n * decay_from((0,) * n)) / 4


def sequential(n):
    decay = P * DECAY**2 / (1 - (1 - P) * DECAY**2)
    return n / P, (1 + 3 * WERNER**n * decay ** (n - 1)) / 4


def main(shots):
    rates, fidelities, rate_lines, fidelity_lines = {}, {}, {}, {}
    print(f"{'':10}  links  {'pairs a second':20}  closed form  {'fidelity':23}  closed form")
    for name, closed_form in {"parallel": parallel, "sequential": sequential}.items():
        vary = {"params.links": [2, 4, 8], "routing.swapping": [name]}
        result = qoreo.sweep(Path(__file__).parent, vary, simulate=True, shots=shots, seed=2)
        rates[name] = result.series("params.links", "rate_hz")
        fidelities[name] = result.series("params.links", "fidelity(pair)")
        rate_lines[name] = [(n, ATTEMPTS_A_SECOND / closed_form(n)[0]) for n in range(2, 9)]
        fidelity_lines[name] = [(n, closed_form(n)[1]) for n in range(2, 9)]
        for ((n, _, _), rate), (_, fidelity) in zip(rates[name], fidelities[name], strict=True):
            attempts, expected = closed_form(n)
            hz, found = "{:.3f} [{:.3f}, {:.3f}]".format(*rate), "{:.4f} [{:.4f}, {:.4f}]".format(*fidelity)
            print(f"{name:10}  {n:5}  {hz}  {ATTEMPTS_A_SECOND / attempts:<11.3f}  {found}  {expected:.4f}")

    panels = (
        qoreo.Panel("links", "pairs a second", rates, rate_lines),
        qoreo.Panel("links", "fidelity", fidelities, fidelity_lines),
    )
    caption = "Lines are closed forms, and bars are 95% intervals."
    qoreo.plot(*panels, title="Repeater chains", caption=caption, path="chains.svg")
    print("wrote chains.svg")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shots", nargs="?", type=float, default=1e6, help="for each point")
    main(round(parser.parse_args().shots))
