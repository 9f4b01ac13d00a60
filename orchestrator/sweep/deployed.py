"""Deploys one point of a sweep, or the rest of it."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from orchestrator.results.observer import Forewarn
from orchestrator.results.result import blank_result
from orchestrator.run.attempts import Progress, run_attempts
from orchestrator.sweep.unfinished import PointStore
from qoreo.errors import Outage
from qoreo.network.deployment import Deployment
from qoreo.results.timing import Moments


@dataclass(frozen=True, slots=True)
class DeployedPoint:
    deployment: Deployment
    store: PointStore = field(default_factory=PointStore)
    wary: bool = False  # whether another point has given up retrying. This one then retries only once it has a new shot

    async def run(
        self, stop: asyncio.Event, progress: Progress | None = None, forewarn: Forewarn | None = None
    ) -> dict[str, Any] | None:
        """The JSON of a run, or None if `stop` came while its earlier shots were read.

        It also has `times`, the mean and the squares of each row of `counts`, so that any `given` can follow; `runs`,
        the ranges of shots that each run gave; and the `end` of the last attempt, which is `unstarted` after an error
        that came before its actors ran, or `unreached` if that was an outage.
        """
        result, store, held = blank_result(self.deployment), self.store, self.store.held()
        times = result.times = defaultdict(Moments)
        while batch := list(islice(held, 1000)):
            result.add(batch)
            store.numbers.add(shot.number for shot in batch)
            await asyncio.sleep(0)  # the agents of other points must hear from us meanwhile
            if stop.is_set():
                return None
        result.resumed, result.attempts = result.shots, list(store.attempts)
        store.wary = self.wary
        try:
            await run_attempts(self.deployment, result, stop, store, progress, forewarn)
        except Outage as outage:
            result.error = outage
        end: str = "finished"
        for last in result.attempts[len(store.attempts) :][-1:]:
            end = last.end if last.started else {"failed": "unstarted", "outage": "unreached"}.get(last.end, last.end)
        moments = [[times[each].mean, times[each].squares] for each, _ in result.items()]
        return {**result.to_json(), "times": moments, "runs": store.runs(), "end": end}
