"""The times of shots whose outcomes were drawn from the exact distribution."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from random import Random
from typing import NamedTuple, TypeAlias

import numpy as np

from qoreo.errors import RunError
from qoreo.results.counts import Outcome
from qoreo.results.estimates import around
from qoreo.results.given import Condition, matching
from qoreo.results.timing import Moments, Timing
from qoreo.simulator.budget import DEFAULT_BUDGET, Budget, TooLarge
from qoreo.simulator.clocks import TICKS_PER_NS, Later, NeedsDraws, Retries, Time
from qoreo.simulator.interpreter import Interpreter
from qoreo.simulator.shots import ShotRunner
from qoreo.simulator.simulate import ADVICE, CUT_OFF
from qoreo.simulator.tensors import Array
from qoreo.simulator.waits import failed_attempts
from qoreo.simulator.walks import Walker

_MOST_NUMBERS = 10**7  # drawn for the waits of all shots
_MOST_STEPS, _LEAST_STEPS = 1_000_000, 200_000  # for the exact times, and for the shots that stand in for them
_FEWEST_SHOTS = 3
_FINE_ENOUGH = 1e-3  # a relative error
_LONG_LOOP, _STEPS_FOR_WALKS = 1000, 100_000

_Shot: TypeAlias = tuple[Outcome, float, int]  # with its time, and the steps that it took


class Timed(NamedTuple):
    """`sampled` is how many shots were timed, if not all. Without `timing`, too few of them matched or ended."""

    timing: Timing | None
    sampled: int | None


def times_of(runner: ShotRunner, tally: Mapping[Outcome, int], given: Condition, seed: int, steps: int) -> Timed:
    """From the joint distribution of outcome and time, if that takes at most `steps`, or else from further shots."""
    matches = dict(zip(tally, matching(given, runner.program.names, tally), strict=True))
    wanted = [sum(count for outcome, count in tally.items() if matches[outcome] == kind) for kind in (True, False)]
    generator = np.random.RandomState(seed % 2**32)
    found = _further_walks(runner, given, seed, wanted, generator)
    if not found and (times := _exact_times(runner, tally, generator, min(steps, _MOST_STEPS))):
        kinds = [Counter[Time](), Counter[Time]()]
        for (outcome, time), count in times.items():
            kinds[not matches[outcome]][time] += count
        found = [_with_delays(each, generator) for each in kinds]
    try:
        found = found or _further_shots(runner, given, seed, wanted)
    except TooLarge:
        return Timed(None, 0)
    sampled = sum(each.count for each in found)
    if [each.count for each in found] == wanted:
        return Timed(Timing(*found), None)
    if wanted[0] and found[0].count < min(wanted[0], 2):
        return Timed(None, sampled)
    # Where those that do not match are so rare that none was timed, they hardly count towards the rate.
    return Timed(Timing(_widened(found[0], wanted[0]), _widened(found[found[1].count > 0], wanted[1])), sampled)


def _timing_interpreter(runner: ShotRunner, steps: int) -> Interpreter:
    interpreter = Interpreter(runner.functions, runner.physics, Budget(steps, ADVICE), timed=True, skip_probes=True)
    interpreter.restart(CUT_OFF, None)
    return interpreter


def _exact_times(
    runner: ShotRunner, tally: Mapping[Outcome, int], generator: np.random.RandomState, steps: int
) -> Counter[tuple[Outcome, Time]] | None:
    try:
        endings = runner.program.run(_timing_interpreter(runner, steps))
    except (RunError, NeedsDraws):
        return None
    chances: dict[Outcome, list[tuple[Time, float]]] = {}
    for outcome, probability, _, time in endings:
        assert time
        chances.setdefault(outcome, []).append((time, probability))
    if tally.keys() - chances.keys():
        return None
    drawn = Counter[tuple[Outcome, Time]]()
    for outcome, shots in tally.items():
        times, weights = zip(*chances[outcome], strict=True)
        for time, count in zip(times, generator.multinomial(shots, np.array(weights) / sum(weights)), strict=True):
            drawn[outcome, time] += int(count)
    return +drawn


def _with_delays(times: Counter[Time], generator: np.random.RandomState) -> Moments:
    """Draws the unknown waits of all these shots at once, or of a fair sample of them."""
    moments, delays = Moments(), _in_order(times)
    if not delays:
        for time, count in times.items():
            moments.add(time.ticks / TICKS_PER_NS, count)
        return moments
    counts, shots = np.array(list(times.values())), min(times.total(), _MOST_NUMBERS // (len(delays) + 4))
    if shots < times.total():
        counts = generator.multinomial(shots, counts / times.total())
    values: dict[Retries | Later | None, Array] = {None: np.zeros(shots)}
    for delay in delays:
        if isinstance(delay, Later):
            one, other = (each.ticks / TICKS_PER_NS + values[each.delay] for each in delay.parts)
            values[delay] = np.maximum(one, other)
        else:
            before, link, within = delay.parts
            values[delay] = values[before] + failed_attempts(link, within, generator.random_sample(shots))
    for time, count, end in zip(times, counts.tolist(), counts.cumsum(), strict=True):
        if len(own := values[time.delay][end - count : end]):
            moments.merge(Moments(count, time.ticks / TICKS_PER_NS + float(own.mean()), float(own.var()) * count))
    return moments


def _in_order(times: Mapping[Time, int]) -> list[Retries | Later]:
    """The delays behind these times, each after those that it builds on."""
    found: dict[Retries | Later, None] = {}
    pending = [time.delay for time in times if time.delay]
    while pending:
        delay = pending[-1]
        earlier = [each.delay for each in delay.parts] if isinstance(delay, Later) else delay.parts[:1]
        if missing := [each for each in earlier if each and each not in found]:
            pending += missing
        else:
            found[pending.pop()] = None
    return list(found)


def _further_walks(
    runner: ShotRunner, given: Condition, seed: int, wanted: list[int], generator: np.random.RandomState
) -> list[Moments] | None:
    """None unless the program is a long loop over few branches."""
    walker, rng = Walker(runner.program, _timing_interpreter(runner, _STEPS_FOR_WALKS)), Random(f"{seed} walks")
    if walker.rounds < _LONG_LOOP or runner.program.plan.reads_clock:
        return None

    def shot(_: int) -> _Shot:
        outcome, terms = walker.walk(rng)
        return outcome, _with_delays(terms, generator).mean * terms.total(), walker.rounds

    try:
        return _until_known(shot, runner, given, wanted)
    except (RunError, NeedsDraws):
        return None


def _further_shots(runner: ShotRunner, given: Condition, seed: int, wanted: list[int]) -> list[Moments]:
    def shot(number: int) -> _Shot:
        outcome, _, _, time = runner.run_shot(f"{seed} {number}")
        assert time
        return outcome, time.ticks / TICKS_PER_NS, runner.steps_taken

    return _until_known(shot, runner, given, wanted)


def _until_known(run: Callable[[int], _Shot], runner: ShotRunner, given: Condition, wanted: list[int]) -> list[Moments]:
    """Shots stop once their mean is as well known as that of all would be if it were a geometric wait's."""
    found, steps, shots = [Moments(), Moments()], 0, sum(wanted)
    for shot in range(max(shots, _FEWEST_SHOTS) if shots > 1 else 1):
        outcome, time, taken = run(shot)
        [match] = matching(given, runner.program.names, [outcome])
        found[not match].add(time)
        steps += taken
        known = all(_well_known(each, count) for each, count in zip(found, wanted, strict=True))
        if shot + 1 >= _FEWEST_SHOTS and (steps > DEFAULT_BUDGET or (known and steps > _LEAST_STEPS)):
            break
    return found


def _well_known(times: Moments, shots: int) -> bool:
    if times.count < _FEWEST_SHOTS:
        return times.count >= shots
    error = math.sqrt(times.squares / (times.count - 1) / times.count)
    return times.count >= shots or error <= times.mean * max(0.5 / math.sqrt(shots or 1), _FINE_ENOUGH)


def _widened(sample: Moments, count: int) -> Moments:
    """Moments for `count` shots, whose mean has an interval as wide as that of the sample that stands for them."""
    if not count or sample.count < 2:
        return Moments(count, sample.mean if count else 0.0)
    variance = sample.squares / (sample.count - 1)
    widening = (around(0.0, 1.0, sample.count).high / around(0.0, 1.0, max(count, 2)).high) ** 2 * count / sample.count
    return Moments(count, sample.mean, variance * (count - 1) * widening)
