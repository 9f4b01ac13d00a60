"""Key rate against distance: BB84, the repeaterless bound, and one repeater."""

import argparse
import math
from pathlib import Path

import qoreo

HERE = Path(__file__).parent
EFFICIENCY, DARK, MISALIGNMENT = 0.5, 1e-6, 0.01  # as in both networks
PULSES_A_SECOND, COHERENCE = 1e6, 50_000  # the repeater's, in pulses


def secret_share(errors):
    return max(1 + 2 * sum(p * math.log2(p) for p in (errors, 1 - errors) if p > 0), 0)


def link(km):
    """The chance of a click, and the error rate."""
    eta, dark = EFFICIENCY * 10 ** (-0.02 * km), 1 - (1 - DARK) ** 2
    gain = eta + (1 - eta) * dark
    return gain, (eta * (MISALIGNMENT * (1 - DARK) + DARK / 2) + (1 - eta) * dark / 2) / gain


def bb84(km):
    gain, errors = link(km)
    return gain * secret_share(errors)


def repeater(km):
    p, errors = link(km / 2)
    kept = (1 - p) * math.exp(-1 / COHERENCE)
    memory = p / (2 - p) * (1 + kept) / (1 - kept)
    return p * (2 - p) / (3 - 2 * p) * secret_share((1 - (1 - 2 * errors) ** 2 * memory) / 2)


def bound(km):
    return -math.log2(1 - 10 ** (-0.02 * km))


def main(shots):
    # Pulses cost nothing here: without a memory, they are drawn from the exact distribution.
    lengths = {"links.length": [25, 50, 100, 150, 200, 225, 235]}
    direct = qoreo.sweep(HERE, lengths, given={"Bob.sifted": 1}, simulate=True, shots=10**10, seed=1)
    halves = {"links.length": [25, 50, 75, 100, 125, 150, 165]}
    relayed = qoreo.sweep(HERE / "repeater.yaml", halves, simulate=True, shots=shots, seed=1)

    def key(rate, errors):
        return rate / PULSES_A_SECOND * secret_share(errors)

    points = {
        # Even bases lose half of the clicks to sifting. Biased ones, as the closed form assumes, lose none.
        "BB84": direct.series("links.length", (lambda rate, errors: 2 * key(rate, errors), "rate_hz", "Bob.wrong")),
        "repeater": relayed.series((lambda km: 2 * km, "links.length"), (key, "rate_hz", "Bob.wrong")),
    }
    lines = {"BB84": bb84, "repeater": repeater}
    print(f"{'':8}  {'km':>3}  {'key bits a channel use':33}  closed form  bound")
    for name, series in points.items():
        for (km, _, _), (bits, low, high) in series:
            print(f"{name:8}  {km:3.0f}  {bits:.3e} [{low:.3e}, {high:.3e}]  {lines[name](km):.3e}    {bound(km):.3e}")

    lines["repeaterless bound"] = bound
    panel = qoreo.Panel("distance (km)", "key bits a channel use", points, lines, log="y")
    caption = "Lines are closed forms, and bars are 95% intervals."
    qoreo.plot(panel, title="Key rate against distance", caption=caption, path="key_rate.svg")
    print("wrote key_rate.svg")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shots", nargs="?", type=float, default=1e6, help="for each of the repeater's points")
    main(round(parser.parse_args().shots))
