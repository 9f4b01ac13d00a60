"""Rate and fidelity of the GHZ states that a hub makes for 2 to 6 users."""

import argparse
import math
from pathlib import Path

import qoreo

P, WERNER, DECAY = 0.01, 0.98, math.exp(-2 / 2000)  # as in network.yaml; the decay is of one pair in one attempt
ATTEMPTS_A_SECOND = 1000
USERS = [2, 3, 4, 5, 6]


def rate(n):
    return ATTEMPTS_A_SECOND / sum((-1) ** (k + 1) * math.comb(n, k) / (1 - (1 - P) ** k) for k in range(1, n + 1))


def fidelity(n):
    def product(k):
        """The mean product of the Werner parameters of k pairs, when the last of all n comes."""
        total, decayed, made = 0, 0, 0
        for attempt in range(round(40 / P)):
            chance, earlier = P * (1 - P) ** attempt, (decayed * DECAY) ** k * made ** (n - k)
            decayed, made = decayed * DECAY + chance, made + chance
            total += decayed**k * made ** (n - k) - earlier
        return WERNER**k * total

    return product(n) / 2 + sum(math.comb(n, k) * product(k) for k in range(0, n + 1, 2)) / 2**n


def main(shots):
    result = qoreo.sweep(Path(__file__).parent, {"n": USERS}, simulate=True, shots=shots, seed=1)

    print(f"users  {'states a second':20}  closed form  {'fidelity':23}  closed form")
    for n, point in zip(USERS, result.points, strict=True):
        hz = "{:.3f} [{:.3f}, {:.3f}]".format(*point.estimate("rate_hz"))
        found = "{:.4f} [{:.4f}, {:.4f}]".format(*point.estimate("fidelity(ghz)"))
        print(f"{n:5}  {hz}  {rate(n):<11.3f}  {found}  {fidelity(n):.4f}")

    panels = [
        qoreo.Panel("users", label, {"hub": result.series("n", quantity)}, {"hub": [(n, line(n)) for n in USERS]})
        for label, quantity, line in (("states a second", "rate_hz", rate), ("fidelity", "fidelity(ghz)", fidelity))
    ]
    caption = "Lines are closed forms, and bars are 95% intervals."
    qoreo.plot(*panels, title="GHZ states from a hub", caption=caption, path="ghz_hub.svg")
    print("wrote ghz_hub.svg")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shots", nargs="?", type=float, default=1e6, help="for each point")
    main(round(parser.parse_args().shots))
