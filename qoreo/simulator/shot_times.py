"""The times of shots whose outcomes were drawn from the exact distribution."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qoreo.errors import RunError
from qoreo.results.counts import Outcome
from qoreo.results.estimates import around
from qoreo.results.given import matching
from qoreo.results.timing import Moments, Timing
from qoreo.simulator.budget import Budget
from qoreo.simulator.clocks import TICKS_PER_NS, Later, NeedsDraws, Retries, Time
from qoreo.simulator.engine.batches import Job
from qoreo.simulator.interpreter import Interpreter
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.simulate import ADVICE, CUT_OFF
from qoreo.simulator.tensors import Array
from qoreo.simulator.terms import functions_of
from qoreo.simulator.waits import failed_attempts

_MOST_NUMBERS = 10**7  # drawn for the waits of all shots
_MOST_STEPS = 1_000_000  # for the exact times


class Timed(NamedTuple):
    """`sampled` is how many shots were timed, if not all. Without `timing`, too few of them matched or ended."""

    timing: Timing | None
    sampled: int | None


def exact_times(program: PreparedProgram, job: Job, tally: Mapping[Outcome, int], steps: int) -> Timed | None:
    """From the joint distribution of outcome and time; None if that takes more than so many steps."""
    generator = np.random.RandomState(job.seed % 2**32)
    if not (times := _drawn_times(program, job, tally, generator, min(steps, _MOST_STEPS))):
        return None
    matches = dict(zip(tally, matching(job.given, program.names, tally), strict=True))
    kinds = [Counter[Time](), Counter[Time]()]
    for (outcome, time), count in times.items():
        kinds[not matches[outcome]][time] += count
    found = [_with_delays(each, generator) for each in kinds]
    return times_like(Timing(*found), [each.total() for each in kinds])


def times_like(sample: Timing, wanted: list[int]) -> Timed:
    """For so many shots that match and that do not, from a sample that may be smaller."""
    found = [sample.matching, sample.others]
    if [each.count for each in found] == wanted:
        return Timed(sample, None)
    sampled = sum(each.count for each in found)
    if wanted[0] and found[0].count < min(wanted[0], 2):
        return Timed(None, sampled)
    # Where those that do not match are so rare that none was timed, they hardly count towards the rate.
    return Timed(Timing(_widened(found[0], wanted[0]), _widened(found[found[1].count > 0], wanted[1])), sampled)


def _drawn_times(
    program: PreparedProgram, job: Job, tally: Mapping[Outcome, int], generator: np.random.RandomState, steps: int
) -> Counter[tuple[Outcome, Time]] | None:
    callees = functions_of(job.choreography.definitions)
    interpreter = Interpreter(callees, job.physics, Budget(steps, ADVICE), timed=True, skip_probes=True)
    interpreter.restart(CUT_OFF, None)
    try:
        endings = program.run(interpreter)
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


def _widened(sample: Moments, count: int) -> Moments:
    """Moments for `count` shots, whose mean has an interval as wide as that of the sample that stands for them."""
    if not count or sample.count < 2:
        return Moments(count, sample.mean if count else 0.0)
    variance = sample.squares / (sample.count - 1)
    widening = (around(0.0, 1.0, sample.count).high / around(0.0, 1.0, max(count, 2)).high) ** 2 * count / sample.count
    return Moments(count, sample.mean, variance * (count - 1) * widening)
