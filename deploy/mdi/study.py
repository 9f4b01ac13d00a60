"""Key rate and error rate of MDI key distribution against distance."""

import argparse
import math
from pathlib import Path

import qoreo

EFFICIENCY, DARK, MISALIGNMENT = 0.5, 1e-6, 0.01  # as in network.yaml


def secret_share(errors):
    return max(1 + 2 * sum(p * math.log2(p) for p in (errors, 1 - errors) if p > 0), 0)


def arm(km):
    """The chance of a click, and the error rate."""
    eta, dark = EFFICIENCY * 10 ** (-0.02 * km), 1 - (1 - DARK) ** 2
    gain = eta + (1 - eta) * dark
    return gain, (eta * (MISALIGNMENT * (1 - DARK) + DARK / 2) + (1 - eta) * dark / 2) / gain


def error_rate(km):
    _, errors = arm(km / 2)
    return 2 * errors * (1 - errors)


def key_rate(km):
    gain, _ = arm(km / 2)
    return gain**2 / 2 * secret_share(error_rate(km))


def main(rounds):
    # Rounds cost nothing here: without a memory, they are drawn from the exact distribution.
    arms = {"links.length": [0, 25, 50, 75, 100, 125, 150, 175, 200]}
    result = qoreo.sweep(Path(__file__).parent, arms, given={"Bob.sifted": 1}, simulate=True, shots=rounds, seed=1)
    distance = (lambda km: 2 * km, "links.length")
    # Even bases lose half of the successes to sifting. Biased ones, as the closed form assumes, lose none.
    keys = result.series(distance, (lambda share, q: 2 * share * secret_share(q), "matching_share", "Bob.wrong"))
    errors = result.series(distance, "Bob.wrong")

    print(f" km  {'key bits a round':33}  closed form  {'error rate':26}  closed form")
    for ((km, _, _), key), (_, wrong) in zip(keys, errors, strict=True):
        bits, share = "{:.3e} [{:.3e}, {:.3e}]".format(*key), "{:.5f} [{:.5f}, {:.5f}]".format(*wrong)
        print(f"{km:3.0f}  {bits}  {key_rate(km):.3e}    {share}  {error_rate(km):.5f}")

    panels = (
        qoreo.Panel("distance (km)", "key bits a round", {"MDI": keys}, {"MDI": key_rate}, log="y"),
        qoreo.Panel("distance (km)", "error rate", {"MDI": errors}, {"MDI": error_rate}),
    )
    caption = "Lines are closed forms, and bars are 95% intervals."
    qoreo.plot(*panels, title="Measurement-device-independent key distribution", caption=caption, path="mdi.svg")
    print("wrote mdi.svg")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rounds", nargs="?", type=float, default=1e12, help="for each point")
    main(round(parser.parse_args().rounds))
