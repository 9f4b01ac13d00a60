"""The link models, against their closed forms and published figures."""

import math

import pytest

from qoreo.network.load import open_network, place
from qoreo.spans import Source
from qoreo.syntax.parser import parse

PAIR = parse(Source("pair.qor", "A.a <~> B.b; let A._ = Measure(a); let B._ = Measure(b);"))


def link_of(links, **overrides):
    return place(PAIR, open_network({"links": links}), overrides=overrides).physics.link("A", "B")


def test_double_click_without_dark_counts_only_loses_phase():
    link = link_of({"model": "double_click", "length": "100 km", "visibility": 0.9})
    assert (link.success_probability, *link.errors) == pytest.approx((0.1**2 / 2, 0, 0, 0.05))
    assert link.attempt_time == link.herald_time == link.latency == 500_000


def test_dark_counts_alone_herald_a_mixed_state():
    link = link_of({"model": "double_click", "length": 1, "efficiency": 0, "dark_count": 0.01})
    assert (link.success_probability, *link.errors) == pytest.approx((4 * 0.01**2 * 0.99**2, 0.25, 0.25, 0.25))


def test_single_click_at_high_loss_has_fidelity_one_minus_alpha():
    link = link_of({"model": "single_click", "length": 400, "bright_state": 0.2})
    assert (link.success_probability, link.fidelity) == pytest.approx((2 * 0.2 * 1e-4, 0.8), rel=1e-4)


@pytest.mark.parametrize(("ends", "state"), [(["A", "B"], 0b10), (["B", "A"], 0b01)])
def test_the_x_goes_on_the_end_that_is_written_second(ends, state):
    link = link_of([{"between": ends, "model": "single_click", "length": 1, "bright_state": 1}])
    assert link.basis_states[state] == 1  # from 11


@pytest.mark.parametrize(("length", "bits"), [(50, 4.19096e-2), (100, 4.1808e-3), (200, 3.23887e-5)])
def test_bb84_over_a_direct_link(length, bits):
    keys = {"model": "direct", "efficiency": 0.5, "dark_count": 1e-6, "misalignment": 0.01}
    link = link_of(keys, **{"links.length": length})
    q = link.errors.x + link.errors.y
    entropy = -q * math.log2(q) - (1 - q) * math.log2(1 - q)
    assert link.success_probability * (1 - 2 * entropy) == pytest.approx(bits, rel=1e-5)
    assert (link.herald_time, link.attempt_time) == (0, length * 5000)


def test_a_length_without_a_model_sets_only_the_latency():
    link = link_of({"length": "500 m", "speed": "1e8 m/s"})
    assert (link.latency, link.attempt_time, link.success_probability, link.fidelity) == (5000, 1000, 1, 1)


def test_another_model_takes_the_place_of_the_first_with_its_own_settings():
    link = link_of({"model": "single_click", "length": 50, "bright_state": 0.1}, **{"links.A-B.model": "direct"})
    assert link.success_probability == pytest.approx(0.1)
