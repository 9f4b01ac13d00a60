"""Runs the experiments on a network, and finds which node or link is at fault when a run fails."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, count, pairwise

from orchestrator.doctor.experiments import Experiment, Fidelity, Trial, link_experiment, node_experiments
from orchestrator.run.attempts import Progress
from orchestrator.run.recording import run_deployment
from orchestrator.run.status import ask_agents
from qoreo.checker.program import check_text
from qoreo.errors import Busy, Cancelled, DiagnosedError, RunError
from qoreo.network.config.settings import NetworkSettings
from qoreo.network.deployment import Deployment
from qoreo.network.layout import lay_out
from qoreo.network.model import Network, Node
from qoreo.physics.links import Link
from qoreo.results.counts import Counts
from qoreo.units import duration

# Where all nodes are joined without the file listing any link, more than this many are tested along a chain.
MOST_NODES_IN_ALL_PAIRS = 8


@dataclass(slots=True)
class Finding:
    """About one node, or about the link between two."""

    nodes: tuple[str, ...]
    declared: float | None = None  # a link's fidelity in the network file
    fidelities: dict[str, Fidelity] = field(default_factory=dict)
    problem: str = ""
    note: str = ""  # what its fidelities do not show


@dataclass(frozen=True, slots=True)
class Examination:
    """`settings` gives the back end, the shots, and how to reach the agents."""

    network: Network
    settings: NetworkSettings
    progress: Progress | None = None
    wait: bool = True

    def findings(self) -> list[Finding]:
        """Those of the nodes, and then those of the links. Raises `RunError` if it is cancelled, or gets no turn."""
        unready, simulator = self._unready(), self.settings.simulator
        nodes = [Finding((node.name,), problem=unready.get(node.name, "")) for node in self.network.nodes]
        links = [Finding(link.ends, link.fidelity, note=self._note(link)) for link in self._links()]
        if simulator and simulator.value in unready:
            replace(self, settings=replace(self.settings, simulator=None))._examine(nodes, links)
        else:
            self._examine(nodes, links)
        for finding in (*nodes, *links):
            finding.problem = finding.problem or _doubt(finding)
        return [*nodes, *links]

    def _unready(self) -> dict[str, str]:
        """The nodes whose agents cannot take a run, and why. All are asked at once, since each may take the timeout."""
        remote = [node for node in self.network.nodes if node.agent]
        statuses = asyncio.run(ask_agents(remote, self.settings.keys, self.settings.timeout))
        return {name: status.problem for status in statuses if status.problem for name in status.site.nodes}

    def _examine(self, nodes: list[Finding], links: list[Finding]) -> None:
        _rule_out(links, nodes)
        if (parts := _sound([*nodes, *links])) and self._measure(parts):
            # One run is quick, but its first fault hides all others. So now each part gets a run of its own.
            for node in _sound(nodes):
                node.problem = self._measure([node])
            _rule_out(links, nodes)
            for link in _sound(links):
                link.problem = self._measure([link])

    def _links(self) -> Sequence[Link]:
        if self.network.links is not None:
            return self.network.links
        names = [node.name for node in self.network.nodes]
        pairs = combinations(names, 2) if len(names) <= MOST_NODES_IN_ALL_PAIRS else pairwise(names)
        return [Link(ends) for ends in pairs]

    def _note(self, link: Link) -> str:
        """The experiments wait for each pair and use it at once, so loss does not show in them."""
        notes = []
        if (chance := link.success_probability) < 1:
            mean = duration(link.mean_time)
            notes.append(f"as declared, an attempt succeeds with probability {chance:.3g}, and a pair takes {mean}")
        if link.herald_time and any(node.device.decays for node in self.network.nodes if node.name in link.ends):
            notes.append(f"a pair decays for {duration(link.herald_time)} until its herald, which `declared` omits")
        return "; ".join(notes)

    def _measure(self, findings: list[Finding]) -> str:
        """Fills in their fidelities from one run, or returns why it failed."""
        involved = {name for finding in findings for name in finding.nodes}
        nodes = {f"N{number}": node for number, node in enumerate(self.network.nodes) if node.name in involved}
        experiments = _experiments(findings, nodes)
        try:
            result = run_deployment(self._deployment(experiments, nodes), progress=self.progress)
        except DiagnosedError as refusal:  # the back end lacks something that these parts need
            return refusal.diagnostics[0].message
        if result.interrupted:
            raise KeyboardInterrupt
        if result.error:
            # Its actor and its line would be ones that the user has never seen.
            node = result.error.node
            if isinstance(result.error, Busy | Cancelled):
                raise RunError(f"the test did not finish: {RunError(result.error.message, node=node)}")
            return str(RunError(result.error.message, node=None if {node} == involved else node))
        for finding, experiment in experiments:
            successes = [_successes(trial, result.counts) for trial in experiment.trials]
            finding.fidelities[experiment.quantity] = experiment.fidelity(successes, result.counts.shots)
        return ""

    def _deployment(self, experiments: list[tuple[Finding, Experiment]], nodes: dict[str, Node]) -> Deployment:
        trials = [trial for _, experiment in experiments for trial in experiment.trials]
        program = check_text("\n".join(f"{each.statements} output {', '.join(each.outputs)};" for each in trials))
        layout, settings = lay_out(program.body, nodes, self.network), self.settings
        return Deployment(
            name=str(settings.path),
            written=program,
            choreography=program,
            network=self.network,
            nodes=layout.nodes,
            physics=layout.physics,
            routes=(),
            shots=settings.shots,
            backend=settings.backend.value,
            keys=settings.keys,
            timeout=settings.timeout,
            wait=self.wait,
            simulator=settings.simulator.value if settings.simulator else None,
        )


def _sound(findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if not finding.problem]


def _rule_out(links: list[Finding], nodes: list[Finding]) -> None:
    broken = {node.nodes[0] for node in nodes if node.problem}
    for link in links:
        if down := " and ".join(f"`{end}`" for end in link.nodes if end in broken):
            link.problem = f"not tested, since {down} failed"


def _experiments(findings: list[Finding], nodes: dict[str, Node]) -> list[tuple[Finding, Experiment]]:
    actors = {node.name: actor for actor, node in nodes.items()}
    names = (f"r{number}" for number in count())
    experiments = []
    for finding in findings:
        first, *second = (actors[name] for name in finding.nodes)
        if second:
            experiments.append((finding, link_experiment(first, second[0], names)))
        else:
            experiments += [
                (finding, experiment) for experiment in node_experiments(first, nodes[first].device.qubits != 1, names)
            ]
    return experiments


def _successes(trial: Trial, counts: Counts) -> int:
    first, *second = map(counts.names.index, trial.outputs)
    return sum(n for outcome, n in counts.tally.items() if outcome[first] == (outcome[second[0]] if second else 1))


def _doubt(finding: Finding) -> str:
    for quantity, fidelity in finding.fidelities.items():
        if not fidelity.beats_chance:
            meaning = "no entanglement" if quantity.endswith("pair") else "nothing better than chance"
            return f"the {quantity.replace('_', ' ')} fidelity is not clearly above 1/2, so it shows {meaning}"
    return ""
