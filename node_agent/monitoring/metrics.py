"""An agent's state and counts as Prometheus metrics. No label holds anything that a user chose."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any, get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.utils import floatToGoString

from node_agent.monitoring.tally import WAIT_BOUNDS, Fault, Outcome, Tally
from node_agent.settings import AgentSettings
from node_agent.sharing.runs import Runs
from qoreo import __version__
from qoreo.wire.listener import Refusal


class Metrics:
    """It reads the agent's state when it is asked, so it must be asked on the agent's event loop."""

    def __init__(self, settings: AgentSettings, runs: Runs, tally: Tally) -> None:
        self._settings, self._runs, self._tally = settings, runs, tally
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def page(self) -> bytes:
        page: bytes = generate_latest(self._registry)
        return page

    def collect(self) -> Iterator[Metric]:
        yield _gauges("qoreo_agent_info", "The version of Qoreo.", "version", {__version__: 1})
        yield from self._present()
        yield from self._past()

    def _present(self) -> Iterator[Metric]:
        settings, runs = self._settings, self._runs.open
        running = len({run.order.run for run in runs if run.running})
        states = {"running": running, "waiting": len({run.order.run for run in runs}) - running}
        yield _gauges("qoreo_runs", "Open runs, as `qoreo runs` lists them.", "state", states)
        yield GaugeMetricFamily("qoreo_runs_limit", "How many runs may run at once.", settings.max_runs)

        queued = self._runs.queue.length
        longest = max((run.waited for run in self._tally.open.values()), default=0.0)
        yield GaugeMetricFamily("qoreo_queue_length", "Runs that wait for a node or a place here.", queued)
        yield GaugeMetricFamily("qoreo_queue_limit", "How many runs may wait.", settings.max_queue)
        yield GaugeMetricFamily("qoreo_queue_oldest_seconds", "The longest that any of them has waited.", longest)

        taken = {claim.node.casefold() for run in runs if run.entry.admitted for claim in run.entry.claims}
        busy = {node.name: int(node.name.casefold() in taken) for node in settings.nodes}
        yield _gauges("qoreo_node_busy", "Whether a run of this agent has the declared node.", "node", busy)

    def _past(self) -> Iterator[Metric]:
        tally = self._tally
        buckets = list(zip(map(floatToGoString, WAIT_BOUNDS), accumulate(tally.waits), strict=True))
        yield HistogramMetricFamily(
            "qoreo_queue_wait_seconds", "How long runs waited for their turn here.", buckets, tally.seconds_waited
        )
        yield _counters("qoreo_runs_ended", "Runs that have ended.", "outcome", Outcome, tally.ended)
        yield CounterMetricFamily("qoreo_shots", "Shots of each run's slowest actor here.", tally.shots)
        yield CounterMetricFamily("qoreo_pair_halves", "Halves of EPR pairs that actors here got.", tally.pair_halves)
        yield _counters("qoreo_faults", "The first fault of each run or other request.", "kind", Fault, tally.faults)
        yield _counters("qoreo_refused_handshakes", "Handshakes refused over a key.", "reason", Refusal, tally.refusals)


def _gauges(name: str, text: str, label: str, values: Mapping[str, int]) -> Metric:
    family = GaugeMetricFamily(name, text, labels=[label])
    for each, value in values.items():
        family.add_metric([each], value)
    return family


def _counters(name: str, text: str, label: str, literal: object, counts: Mapping[Any, int]) -> Metric:
    """Every series is there from the start, or Prometheus would miss its first increase."""
    family = CounterMetricFamily(name, text, labels=[label])
    for each in get_args(literal):
        family.add_metric([each], counts.get(each, 0))
    return family
