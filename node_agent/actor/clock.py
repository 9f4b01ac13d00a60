"""The instructions for `now` and `wait`: on the back end's simulated clock, or on the node's own if it has none.

Either is read only once the controller has done all that the shot has asked for.
"""

from __future__ import annotations

import math
from time import monotonic
from typing import TYPE_CHECKING

from node_agent.actor.routines import WAIT, Instruction, Slots
from qoreo.errors import RunError
from qoreo.spans import Span

if TYPE_CHECKING:
    from node_agent.actor.shot import Shot


def wait(duration: int, target: int, span: Span) -> Instruction:
    """`now()` is `wait(0)`."""

    def run(shot: Shot, slots: Slots) -> int | None:
        processor, time = shot.processor, slots[duration]
        if not 0 <= time < math.inf:
            raise RunError(f"the time to `wait` is {time:g}, and must be a finite number that is not negative")
        if processor.batch.operations or processor.unanswered:
            return WAIT
        if shot.context.simulated_clock:
            reading = processor.not_before = processor.clock + time
            if reading == math.inf:
                raise RunError(f"after a `wait` of {time:g}, the clock is too large for a `real`")
        elif (reading := _real_reading(shot, time)) < 0:
            return WAIT
        slots[target] = reading
        if shot.trace and time:
            shot.trace.waited(time, span)
        return None

    return run


def _real_reading(shot: Shot, duration: float) -> float:
    """Negative until the wait is over."""
    now = monotonic()
    if shot.sleeps_until is None:
        shot.sleeps_until = now + duration / 1e9
    if now < shot.sleeps_until:
        shot.context.set_alarm(shot.number, shot.sleeps_until - now)
        return -1.0
    shot.sleeps_until = None
    return (now - shot.began) * 1e9
