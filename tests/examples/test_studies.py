"""The studies' closed forms and points agree with reference figures, and with independent derivations."""

import functools
import math
import re
import runpy
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import qoreo

DEPLOY = Path(__file__).parents[2] / "deploy"
CHAINS = {2: (149.749, 0.905118), 4: (207.790, 0.793649), 8: (270.925, 0.641764)}  # attempts and fidelity
BB84 = {50: 4.19096e-2, 100: 4.1808e-3, 200: 3.23887e-5}
NUMBER = r"\d[\d.]*(?:e[-+]\d+)?"


@functools.cache
def script(name):
    return runpy.run_path(str(DEPLOY / name / "study.py"))


def secret(errors):
    return max(1 + 2 * (errors * math.log2(errors) + (1 - errors) * math.log2(1 - errors)), 0)


def waits(p, links):
    return np.random.default_rng(0).geometric(p, (links, 400_000))


def fibre(km):
    """The gain and the error rate, from what each of two detectors does. A double click gives a random bit."""
    eta, gain, wrong = 0.5 * 10 ** (-km / 50), 0, 0
    for chance, right_one, wrong_one in (eta * 0.99, 1, 1e-6), (eta * 0.01, 1e-6, 1), (1 - eta, 1e-6, 1e-6):
        gain += chance * (right_one + wrong_one - right_one * wrong_one)
        wrong += chance * wrong_one * (1 - right_one / 2)
    return gain, wrong / gain


def bb84(km):
    gain, errors = fibre(km)
    return gain * secret(errors)


def repeater(km):
    gain, errors = fibre(km / 2)
    left, right = waits(gain, 2)
    werner = (1 - 2 * errors) ** 2 * np.exp(-abs(left - right) / 50_000).mean()
    return secret((1 - werner) / 2) / np.maximum(left, right).mean()


def mdi(km):
    gain, errors = fibre(km / 2)
    errors = (1 - (1 - 2 * errors) ** 2) / 2
    return gain * gain / 2 * secret(errors), errors


def sequential_chain(links):
    stored = 2 * waits(0.01, links - 1).sum(0)
    return 100 * links, (1 + 3 * 0.98**links * np.exp(-stored / 2000).mean()) / 4


def key_with_cutoff(cutoff):
    left, right = np.ogrid[1:1800, 1:1800]
    chance, apart = 0.01**2 * 0.99 ** (left - 1) * 0.99 ** (right - 1), abs(left - right)
    kept = chance * (apart <= cutoff)
    attempts = (chance * (np.minimum(left, right) + np.minimum(apart, cutoff))).sum() / (kept.sum() / 2)
    return secret((1 - 0.98**2 * (kept * np.exp(-apart / 300)).sum() / kept.sum()) / 2) / attempts


def single_click(alpha):
    """The fidelity and the rate, by the number of photons that reach the station."""
    eta, dark = 0.1 * 10**-0.5, 1e-5
    one_click = 2 * dark * (1 - dark), 1 - dark, 0.95 * (1 - dark)
    arrives = alpha * eta
    success = np.dot(one_click, [(1 - arrives) ** 2, 2 * arrives * (1 - arrives), arrives**2])
    good = 2 * alpha * (1 - alpha) * (eta * one_click[1] * (1 + 0.9**0.5) / 2 + (1 - eta) * one_click[0] / 2)
    return good / success, success / 250e-6


def hub(users):
    """A GHZ state survives if all qubits or none are flipped, and an even number of them get a phase."""
    times = waits(0.01, users)
    werner = 0.98 * np.exp(-(times.max(0) - times) / 1000)
    fidelity = (((1 + werner) / 2).prod(0) + werner.prod(0) + ((1 - werner) / 2).prod(0)) / 2
    return 1000 / times.max(0).mean(), fidelity.mean()


def test_the_closed_forms_of_key_rates():
    study = script("key_rate")
    assert {km: study["bb84"](km) for km in BB84} == pytest.approx(BB84, rel=1e-5)
    assert study["bb84"](240.345) > 0 == study["bb84"](240.355)
    assert study["bound"](50) == pytest.approx(math.log2(10 / 9))
    for km in 50, 200, 330:
        assert study["repeater"](km) == pytest.approx(repeater(km), rel=0.01)
        assert (script("mdi")["key_rate"](km), script("mdi")["error_rate"](km)) == pytest.approx(mdi(km))
    beaten = [km for km in range(1, 500) if study["repeater"](km) > study["bound"](km)]
    assert beaten == list(range(78, 368))


@pytest.mark.parametrize("links", CHAINS)
def test_the_closed_forms_of_chains_and_the_hub(links):
    assert script("chains")["parallel"](links) == pytest.approx(CHAINS[links], rel=4e-6)
    assert script("chains")["sequential"](links) == pytest.approx(sequential_chain(links), abs=5e-4)
    study = script("ghz_hub")
    assert 1000 / study["rate"](links) == pytest.approx(CHAINS[links][0], rel=4e-6)
    assert study["fidelity"](links) == pytest.approx(hub(links)[1], abs=1e-3)


def test_the_closed_form_of_the_cutoff():
    study = script("cutoff")
    assert study["closed_form"](math.inf) == pytest.approx((299.497, 0.79091), rel=1e-5)
    assert study["closed_form"](50) == pytest.approx((449.97, 0.91765), rel=1e-5)
    assert max(range(1, 1000), key=study["key_rate"]) == 39
    assert (study["key_rate"](39), key_with_cutoff(39)) == pytest.approx((8.8034e-4, 8.8034e-4), rel=1e-5)


@pytest.mark.parametrize("alpha", [0.001, 0.1, 0.5])
def test_the_closed_form_of_a_single_click(alpha):
    assert script("single_click")["closed_form"](alpha) == pytest.approx(single_click(alpha))


def test_exact_simulation_gives_the_figures_for_bb84():
    lengths = {"links.length": [*BB84, 240.345, 240.355]}
    result = qoreo.sweep(DEPLOY / "key_rate", lengths, given={"Bob.sifted": 1}, simulate=True)
    *rates, last, none = (2 * row["matching_share"] * secret(row["Bob.wrong_mean"]) for row in result.to_records())
    assert rates == pytest.approx(list(BB84.values()), rel=1e-5)
    assert last > 0 == none


@pytest.mark.parametrize(
    ("name", "success", "fidelity"), [("trapped_ions", 5.82127e-3, 0.944332), ("colour_centres", 1.23072e-7, 0.948309)]
)
def test_the_double_click_links(name, success, fidelity):
    counts = qoreo.load(DEPLOY / "single_click" / f"{name}.yaml").sample(100_000, seed=1)
    assert counts.probes["pair"].fidelity == pytest.approx(fidelity, abs=1e-6)
    assert counts.rate_hz == pytest.approx(success * 214_000, rel=5 / math.sqrt(100_000))


@pytest.fixture
def study(qoreo, tmp_path):
    """Runs a fresh copy from another folder. Each row of its table is its words, then its numbers."""

    def run(name, *arguments):
        assert qoreo("init", "my copy", "--from", name).returncode == 0
        command = [sys.executable, "my copy/study.py", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        drawn = {
            element.get("id", "").partition("-")[0] for element in ElementTree.parse(tmp_path / f"{name}.svg").iter()
        }
        assert "intervals" in drawn
        rows = [re.sub(r"[][,]", " ", line).split() for line in done.stdout.splitlines() if "[" in line]
        return [[float(cell) if re.fullmatch(NUMBER, cell) else cell for cell in row] for row in rows]

    return run


def assert_agrees(estimate, expected, width):
    """Within five standard errors, by an interval that is narrow enough to mean something."""
    value, low, high = estimate
    assert abs(value - expected) <= 5 / 1.96 * max(high - value, value - low) + 1e-3 * expected
    assert high - low < width * expected


@pytest.mark.slow
def test_the_key_rate_study(study):
    rows = study("key_rate", 200_000)
    assert [row[0] for row in rows] == ["BB84"] * 7 + ["repeater"] * 7
    for name, km, bits, low, high, _, _ in rows:
        assert_agrees((bits, low, high), bb84(km) if name == "BB84" else repeater(km), 0.5)
        assert (low > -math.log2(1 - 10 ** (-km / 50))) == (name == "repeater" and km >= 100)


@pytest.mark.slow
def test_the_chains_study(study):
    rows = study("chains", 100_000)
    assert [row[:2] for row in rows] == [[name, links] for name in ("parallel", "sequential") for links in CHAINS]
    for name, links, *cells in rows:
        attempts, fidelity = CHAINS[links] if name == "parallel" else sequential_chain(int(links))
        assert_agrees(cells[:3], 1000 / attempts, 0.012)
        assert_agrees(cells[4:7], fidelity, 0.012)


@pytest.mark.slow
def test_the_cutoff_study(study):
    points = {cutoff: cells[:3] for cutoff, *cells in study("cutoff", 200_000)}
    for cutoff, estimate in points.items():
        assert_agrees(estimate, key_with_cutoff(cutoff), 0.4)
    assert points[39][1] > max(points[10][2], points[100][2])


@pytest.mark.slow
def test_the_single_click_study(study):
    rows = study("single_click", 200_000)
    assert len(rows) == 11
    for alpha, *cells in rows:
        fidelity, rate = single_click(alpha)
        assert_agrees(cells[:3], rate, 0.01)
        assert cells[4] == pytest.approx(fidelity, abs=1e-6)


@pytest.mark.slow
def test_the_mdi_study(study):
    rows = study("mdi")
    assert [row[0] for row in rows] == list(range(0, 401, 50))
    for km, *cells in rows:
        bits, errors = mdi(km)
        assert_agrees(cells[:3], bits, 0.1 if km <= 300 else 1.2)
        assert_agrees(cells[4:7], errors, 0.15 if km <= 300 else 1)


@pytest.mark.slow
def test_the_hub_study(study):
    rows = study("ghz_hub", 100_000)
    assert [row[0] for row in rows] == [2, 3, 4, 5, 6]
    for users, *cells in rows:
        rate, fidelity = hub(int(users))
        assert_agrees(cells[:3], rate, 0.012)
        assert_agrees(cells[4:7], fidelity, 0.014)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "given", "output", "share", "rate"),
    [
        ("key_rate", {"Bob.sifted": 1}, "Bob.wrong", fibre(50)[1], 1e6 * fibre(50)[0] / 2),
        ("key_rate/repeater.yaml", {}, "Bob.wrong", 0.022089, 1e6 / 299.63),
        ("chains", {}, "N[0].wrong", 2 * (1 - 0.641764) / 3, 1000 / 270.925),
        ("cutoff", {"Bob.swapped": 1}, "Bob.wrong", 2 * (1 - 0.927837) / 3, 1000 / 503.655),
        ("single_click", {}, "Alice.r", 1 / (2 - 0.1), single_click(0.1)[1]),
        ("mdi", {"Bob.sifted": 1}, "Bob.wrong", mdi(20)[1], 1e9 / 2 * fibre(10)[0] ** 2 / 4),
        ("ghz_hub", {}, "Hub.odd", 0.1261, 1000 / 182.915),
    ],
)
def test_each_network_deploys(network, given, output, share, rate):
    result = qoreo.deploy(DEPLOY / network, given=given)
    assert abs(result.rate_hz - rate) < 5 * result.rate_hz_error
    # The constant allows for the skew of a count of rare errors.
    assert (
        abs(result.frequency({output: 1}) - share)
        < 5 * math.sqrt(share / result.counts.shots) + 2 / result.counts.shots
    )
