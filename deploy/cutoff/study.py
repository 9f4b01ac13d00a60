"""Key rate against a repeater's cutoff."""

import argparse
import math
from pathlib import Path

import qoreo

HERE = Path(__file__).parent
P, WERNER, DECAY, SWAP = 0.01, 0.98, math.exp(-1 / 300), 0.5  # the decay is of one pair in one attempt
ATTEMPT = 1e6  # ns
CUTOFFS = [5, 10, 20, 30, 39, 50, 70, 100, 150]  # in attempts


def secret_share(errors):
    return max(1 + 2 * sum(p * math.log2(p) for p in (errors, 1 - errors) if p > 0), 0)


def closed_form(cutoff):
    """The mean number of attempts for a swapped pair, and its fidelity."""
    q = 1 - P
    in_time = P + 2 * q * (1 - q**cutoff)
    attempts = (1 + 2 * q * (1 - q**cutoff)) / (P * in_time * SWAP)
    memory = (P + 2 * P * q * DECAY * (1 - (q * DECAY) ** cutoff) / (1 - q * DECAY)) / in_time
    return attempts, (1 + 3 * WERNER**2 * memory) / 4


def key_rate(cutoff):
    attempts, fidelity = closed_form(cutoff)
    return secret_share(2 * (1 - fidelity) / 3) / attempts


def main(shots):
    vary = {"patience": [cutoff * ATTEMPT for cutoff in CUTOFFS]}
    result = qoreo.sweep(HERE, vary, given={"Bob.swapped": 1}, simulate=True, shots=shots, seed=1)
    key = (lambda hz, wrong: hz * ATTEMPT / 1e9 * secret_share(wrong), "rate_hz", "Bob.wrong")
    points = [(cutoff, point.estimate(key)) for cutoff, point in zip(CUTOFFS, result.points, strict=True)]

    print(f"cutoff  {'key bits an attempt':33}  closed form")
    for cutoff, (bits, low, high) in points:
        print(f"{cutoff:6}  {bits:.3e} [{low:.3e}, {high:.3e}]  {key_rate(cutoff):.3e}")
    best = max(range(1, 1000), key=key_rate)
    print(f"The closed form is best at a cutoff of {best}, with {key_rate(best):.4e} bits an attempt.")

    lines = {"one repeater": key_rate, f"optimum, at {best}": [(best, 0), (best, key_rate(best))]}
    panel = qoreo.Panel("cutoff (attempts)", "key bits an attempt", {"one repeater": points}, lines)
    caption = "The line is the closed form, and bars are 95% intervals."
    qoreo.plot(panel, title="Key rate against the cutoff", caption=caption, path="cutoff.svg")
    print("wrote cutoff.svg")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shots", nargs="?", type=float, default=1e6, help="for each point")
    main(round(parser.parse_args().shots))
