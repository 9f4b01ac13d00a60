"""Many shots under a cutoff, against closed forms, single attempts and single shots. Times are in attempts."""

import math
from itertools import count
from random import Random

import numpy as np
import pytest

from qoreo.physics import cutoffs, waiting
from qoreo.physics.cutoffs import births_of_many
from qoreo.physics.waiting import Endless, births_under_cutoff
from tests.physics.test_waiting import READY, link


def many(links, cutoff, turns=(), ready=READY, shots=16_000, seed=1):
    """A row for each pair, and a column for each shot."""
    return np.array(births_of_many(links, cutoff, ready, dict(turns), np.random.default_rng(seed), shots))


def one_by_one(rule, links, cutoff, turns, ready, shots):
    draw = Random(2).random
    return np.array([rule(links, cutoff, ready, turns, draw) for _ in range(shots)]).T


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) <= 5 * samples.std() / math.sqrt(len(samples))


def assert_alike(one, other):
    """Kolmogorov and Smirnov's test of the end and of each pair's age then. Each fails by chance once in 100,000."""
    rows = ([births.max(axis=0), *(births.max(axis=0) - births)] for births in (one, other))
    for samples in zip(*rows, strict=True):
        first, second = (np.sort(each.round(6)) for each in samples)
        gaps = first.searchsorted(second, "right") / len(first) - second.searchsorted(second, "right") / len(second)
        also = first.searchsorted(first, "right") / len(first) - second.searchsorted(first, "right") / len(second)
        assert max(abs(gaps).max(), abs(also).max()) < 2.5 * math.sqrt(1 / len(first) + 1 / len(second))


def attempt_by_attempt(links, cutoff, ready, turns, draw):
    """A clock that ticks, and a coin for each attempt. All times are whole, and no pair comes in no time."""
    pairs = range(len(links))
    at_turn = [turns.keys() & each.ends for each in links]
    before = [[(j, turns[actor]) for j in range(i) for actor in at_turn[i] & at_turn[j]] for i in pairs]
    same_link = [[j for j in pairs if {*links[j].ends} == {*links[i].ends} and not at_turn[i]] for i in pairs]
    born, due = {}, {}
    for now in count():
        for i in pairs:
            while due.get(i) == now:
                due[i] += links[i].attempt_time
                if draw() < links[i].success_probability:
                    born[i] = now
                    del due[i]
        if len(born) == len(links):
            return [
                sorted(born[j] for j in same)[same.index(i)] if same else born[i] for i, same in enumerate(same_link)
            ]
        for i in pairs:
            if born.get(i) == now - cutoff or any(j not in born for j, _ in before[i]):
                born.pop(i, None)
                due.pop(i, None)
            busy = i in born or any(j in due for j in [i, *same_link[i]])
            has_turn = all(born.get(j, math.inf) + turn <= now for j, turn in before[i])
            if not busy and has_turn and all(ready[actor] <= now for actor in links[i].ends):
                due[i] = now + links[i].request_time + links[i].attempt_time


def generated(seed, instant=False):
    """A small block that ends soon, in whole times. With `instant`, a link outside the turns may take no time."""
    random = Random(seed)
    turns = {actor: random.choice([0, 1]) for actor in "ABCD" if seed % 2 and random.random() < 0.4}
    kinds = {}
    for ends in ("AB", "BC", "CD", "BD"):
        attempt, request = random.choice([(1, 0), (1, 0), (2, 0), (1, 1), (0, 1)])
        if instant and turns.keys().isdisjoint(ends) and random.random() < 0.3:
            attempt = request = 0
        kinds[ends] = link(ends, random.choice([0.2, 0.3, 0.6, 1]), attempt_time=attempt, request_time=request)
    links = [kinds[ends] for ends in random.choices(list(kinds), k=random.randint(2, 4))]
    least = max(sum(each.attempt_time + each.request_time for each in links if each == one) for one in links)
    cutoff = (3 * len(links) - 2 if turns else least) + random.choice([0, 1])
    return links, cutoff, turns, {actor: random.choice([0, 0, 3, 17]) for actor in "ABCD"}


def test_one_repeater_takes_the_known_time():
    births = many([link("AB", 0.01), link("BC", 0.01)], 100, shots=1_000_000)
    assert_mean(births.max(axis=0), 178.245)
    assert np.ptp(births, axis=0).max() == 100


@pytest.mark.parametrize("cutoff", [0, 1, 4])
@pytest.mark.parametrize("shots", [50, 20_000])
def test_two_links_whether_most_shots_end_alone_or_together(cutoff, shots):
    p, q = 0.2, 0.8
    alone = 2 * p * q / (1 - q * q)
    expected = (1 / (1 - q * q) + alone * (1 - q**cutoff) / p) / (1 - alone * q**cutoff)
    links = [link("AB", p), link("BC", p)]
    births = np.hstack([many(links, cutoff, shots=shots, seed=seed) for seed in range(20_000 // shots)])
    assert_mean(births.max(axis=0), expected)
    assert np.ptp(births, axis=0).max() == cutoff


def test_a_quick_link_beside_a_very_poor_one_is_at_a_random_point_of_its_cycle():
    """It holds a pair for 3 attempts in a cycle of 3 + 2, and at both ends of that time. So 4 in 5 moments count."""
    quick, slow = many([link("AB", 0.5), link("BC", 1e-7)], 3)
    assert_mean(slow - quick == 3, 1 / 5 / (1 - 1 / 5 / 8))
    assert_mean(np.maximum(quick, slow), 1e7 / (1 - 1 / 5 / 8))


def test_two_pairs_on_one_link_need_two_successes_within_the_cutoff():
    first, second = many([link("AB", 0.2), link("BA", 0.2)], 3)
    assert set(second - first) == {1, 2, 3}
    assert_mean(second, 1 / 0.2 + 1 / 0.2 / (1 - 0.8**3))


def test_links_that_take_turns_start_again_from_the_first():
    (first, second), success = many([link("AB", 0.2), link("BC", 0.2)], 5, turns={"B": 2.0}), 1 - 0.8**3
    assert set(second - first) == {3, 4, 5}
    assert_mean(second, (1 / 0.2 + 2 + success / 0.2) / success)


def test_a_pair_exactly_as_old_as_the_cutoff_counts_though_the_times_are_rounded():
    assert (many([link("AB", 1, attempt_time=0.1), link("BC", 1, attempt_time=0.8)], 0.7).T == [0.1, 0.8]).all()


def test_a_link_that_takes_no_time_has_its_pair_at_the_end_without_any_storage():
    instant, slow = many([link("AB", 0.5, attempt_time=0), link("BC", 0.1, request_time=7)], 0)
    assert (instant == slow).all()
    assert_mean(slow, 7 + 10)


@pytest.mark.parametrize("seed", range(24))
def test_generated_blocks_agree_with_single_attempts(seed):
    block = generated(seed)
    assert_alike(many(*block, shots=8000), one_by_one(attempt_by_attempt, *block, shots=600))


@pytest.mark.parametrize("seed", range(100, 120))
def test_generated_blocks_agree_with_single_shots_when_each_shot_has_its_own_clocks(seed, monkeypatch):
    monkeypatch.setattr(cutoffs, "_FIRST_SCOUT", 1)
    links, cutoff, turns, ready = generated(seed, instant=True)
    late = ready | {"C": 100.5}
    clocks = {actor: np.tile([ready[actor], late[actor] + 1000.0], 4000) for actor in ready}
    births = many(links, cutoff, turns, clocks, shots=8000)
    assert_alike(births[:, ::2], one_by_one(births_under_cutoff, links, cutoff, turns, ready, 1000))
    assert_alike(births[:, 1::2] - 1000, one_by_one(births_under_cutoff, links, cutoff, turns, late, 500))


@pytest.mark.parametrize(
    ("ends", "turns", "apart"),
    [(["AB", "CD"], {}, 10**12), (["AB", "AB", "CD"], {}, 900), (["AB", "BC", "CD"], {"B": 1}, 3000)],
)
def test_with_sure_links_each_shot_has_the_births_that_its_clocks_decide(ends, turns, apart):
    links, random = [link(each, 1, request_time=1) for each in ends], np.random.default_rng(3)
    clocks = {actor: random.integers(apart, size=200).astype(float) for actor in "ACD"}
    for clock in clocks.values():
        clock.flags.writeable = False
    for shot, births in enumerate(many(links, 7, turns, clocks | {"B": 5.0}, shots=200).T):
        ready = {actor: clock.item(shot) for actor, clock in clocks.items()} | {"B": 5.0}
        assert births.tolist() == births_under_cutoff(links, 7, ready, turns, Random(0).random)


@pytest.mark.parametrize("shots", [0, 1, 100])
def test_the_seed_decides_an_array_of_floats_for_each_link(shots):
    links = [link("AB", 0.5, attempt_time=1), link("BC", 1e-4, attempt_time=1)]
    ready = dict.fromkeys("ABC", 0)
    one, other = (births_of_many(links, 3, ready, {}, np.random.default_rng(5), shots) for _ in range(2))
    assert [(row.dtype, row.shape) for row in one] == [(np.float64, (shots,))] * 2
    assert np.array_equal(one, other)
    assert births_of_many([], 3, ready, {}, np.random.default_rng(5), shots) == []


class Counting(np.random.Generator):
    arrays = numbers = 0

    def random(self, size=None):
        self.arrays += size is not None
        self.numbers += size or 1
        return super().random(size)


@pytest.mark.parametrize(
    ("links", "turns", "late"),
    [
        ([link("AB", 0.5), link("AB", 0.5)], {}, 0.0),
        ([link("AB", 0.5), link("BC", 0.5)], {"B": 2.0}, 0.0),
        ([link("AB", 1), link("CD", 1)], {"B": 0.0}, np.linspace(1e3, 1e5, 1000)),
    ],
)
def test_an_endless_block_costs_little_more_than_one_shot_of_it(links, turns, late, monkeypatch):
    monkeypatch.setattr(waiting, "_UNLUCKY", 20_000)
    generator = Counting(np.random.PCG64(1))
    with pytest.raises(Endless, match="these 2 pairs practically never exist at once"):
        births_of_many(links, 0.5, READY | {"D": late}, turns, generator, 1000)
    assert generator.numbers < 1000 * 20_000 / 30


def test_a_few_stragglers_go_on_alone():
    late, generator = np.zeros(1000), Counting(np.random.PCG64(1))
    late[::200] = 5000
    births = births_of_many([link("AB", 1), link("CD", 1)], 3, READY | {"D": late}, {"B": 0.0}, generator, 1000)
    assert np.array_equal(births, [late + 1, late + 1])
    assert generator.arrays < 10
