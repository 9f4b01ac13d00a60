"""Waits for pairs, against closed forms. Times are in attempts."""

import math
import statistics
from random import Random

import pytest

from qoreo.physics.links import Link
from qoreo.physics.waiting import births_under_cutoff, is_endless, most_attempts, success_within, wait_for_pair

READY = dict.fromkeys("ABCD", 0.0)


def link(ends, p, **settings):
    return Link(tuple(ends), success_probability=p, **{"attempt_time": 1.0} | settings)


def blocks(links, cutoff, turns=(), ready=READY, count=6000):
    draw = Random(1).random
    return [births_under_cutoff(links, cutoff, ready, dict(turns), draw) for _ in range(count)]


def assert_mean(samples, expected):
    assert abs(statistics.fmean(samples) - expected) <= 5 * statistics.stdev(samples) / math.sqrt(len(samples))


@pytest.mark.parametrize(("time", "attempt", "most"), [(0, 1, 1), (2.9, 1, 2), (0.3, 0.1, 3), (1, 0, math.inf)])
def test_a_deadline_allows_the_attempts_that_fit_and_at_least_one(time, attempt, most):
    assert most_attempts(link("AB", 0.5, attempt_time=attempt), time) == most


def test_a_deadline_cuts_the_geometric_wait():
    poor, draw = link("AB", 0.1, request_time=7.0), Random(1).random
    waits = [wait_for_pair(poor, draw, within=5) for _ in range(6000)]
    assert success_within(poor, 5) == pytest.approx(1 - 0.9**5)
    assert_mean([wait.succeeded for wait in waits], 1 - 0.9**5)
    assert_mean([wait.duration for wait in waits], 7 + (1 - 0.9**5) / 0.1)


@pytest.mark.parametrize("cutoff", [0, 1, 4])
def test_two_links_under_a_cutoff(cutoff):
    """A round lasts until the first pair, and then until the second or the cutoff."""
    p, q = 0.2, 0.8
    alone = 2 * p * q / (1 - q * q)
    expected = (1 / (1 - q * q) + alone * (1 - q**cutoff) / p) / (1 - alone * q**cutoff)
    drawn = blocks([link("AB", p), link("BC", p)], cutoff)
    assert_mean([max(births) for births in drawn], expected)
    assert max(max(births) - min(births) for births in drawn) == cutoff


def test_a_pair_exactly_as_old_as_the_cutoff_counts_though_the_times_are_rounded():
    assert blocks([link("AB", 1, attempt_time=0.1), link("BC", 1, attempt_time=0.8)], 0.7, count=1) == [[0.1, 0.8]]


def test_a_quick_link_beside_a_very_poor_one_is_at_a_random_point_of_its_cycle():
    """It holds a pair for 3 attempts in a cycle of 3 + 2, and at both ends of that time. So 4 in 5 moments count."""
    links = [link("AB", 0.5), link("BC", 1e-7)]
    assert not is_endless(tuple(links), 3, ())
    drawn = blocks(links, 3, count=1000)
    assert_mean([slow - quick == 3 for quick, slow in drawn], 1 / 5 / (1 - 1 / 5 / 8))
    assert_mean([max(births) for births in drawn], 1e7 / (1 - 1 / 5 / 8))


def test_two_pairs_on_one_link_need_two_successes_within_the_cutoff():
    drawn = blocks([link("AB", 0.2), link("BA", 0.2)], 3)
    assert {second - first for first, second in drawn} == {1, 2, 3}
    assert_mean([second for _, second in drawn], 1 / 0.2 + 1 / 0.2 / (1 - 0.8**3))


def test_links_that_take_turns_start_again_from_the_first():
    """After a turn of 2, the second link has 3 attempts left."""
    drawn, success = blocks([link("AB", 0.2), link("BC", 0.2)], 5, turns={"B": 2.0}), 1 - 0.8**3
    assert {second - first for first, second in drawn} == {3, 4, 5}
    assert_mean([second for _, second in drawn], (1 / 0.2 + 2 + success / 0.2) / success)


def test_a_link_starts_when_both_its_ends_are_ready():
    assert blocks([link("AB", 1), link("BC", 1)], 2, ready={"A": 5, "B": 0, "C": 100}, count=1) == [[99, 101]]
