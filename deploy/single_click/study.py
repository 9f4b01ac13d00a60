"""Rate against fidelity for a single-click link, over its bright-state parameter."""

import argparse
import math
from pathlib import Path

import qoreo

ETA, DARK, VISIBILITY = 0.1 * 10 ** (-0.01 * 50), 1e-5, 0.9  # as in network.yaml; eta is of one arm
ATTEMPTS_A_SECOND = 200_000 / 50
BRIGHT_STATES = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]


def closed_form(alpha):
    """The fidelity, and the pairs a second."""
    false = 2 * DARK * (1 - DARK)
    neither = (1 - alpha) ** 2 * false
    one = alpha * (1 - alpha) * (ETA * (1 - DARK) + (1 - ETA) * false)
    both = alpha**2 * ((ETA**2 * (1 + VISIBILITY) / 2 + 2 * ETA * (1 - ETA)) * (1 - DARK) + (1 - ETA) ** 2 * false)
    coherence = alpha * (1 - alpha) * ETA * (1 - DARK) * math.sqrt(VISIBILITY)
    success = neither + 2 * one + both
    return (one + coherence) / success, success * ATTEMPTS_A_SECOND


def main(shots):
    vary = {"links.bright_state": BRIGHT_STATES}
    result = qoreo.sweep(Path(__file__).parent, vary, simulate=True, shots=shots, seed=1)
    points = result.series("fidelity(pair)", "rate_hz")

    print(f"bright state  {'pairs a second':29}  closed form  fidelity  closed form")
    for alpha, (fidelity, (hz, low, high)) in zip(BRIGHT_STATES, points, strict=True):
        expected, rate = closed_form(alpha)
        print(f"{alpha:12}  {hz:8.4f} [{low:8.4f}, {high:8.4f}]  {rate:11.4f}  {fidelity.value:.6f}  {expected:.6f}")

    line, label = [closed_form(0.001 * 500 ** (step / 200)) for step in range(201)], "α from 0.001 up to 0.5"
    panel = qoreo.Panel("fidelity", "pairs a second", {label: points}, {label: line}, log="y")
    caption = "The line is the closed form, and bars are 95% intervals."
    qoreo.plot(panel, title="A single-click link of 50 km", caption=caption, path="single_click.svg")
    print("wrote single_click.svg")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shots", nargs="?", type=float, default=1e6, help="for each point")
    main(round(parser.parse_args().shots))
