"""What `qoreo check` says of a program that it accepts."""

from collections import defaultdict

from qoreo.costs.analysis import costs
from qoreo.costs.model import Amount, Choice
from qoreo.display.noise import describe_noise
from qoreo.network.deployment import Deployment
from qoreo.spans import Span
from qoreo.text import aligned, plural, printable, some_of

_MAX_ROWS = 24


class CostReport:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._costs = costs(deployment.choreography)
        self._noise = describe_noise(deployment)

    def text(self) -> str:
        totals = [["EPR pairs", str(self._costs.epr_pairs)], ["messages", str(self._costs.messages)]]
        noise = self._noise.lines()
        sections = [
            [f"No errors in {self._deployment.name}. Each shot costs:", *_indented(aligned(totals))],
            self._actors(),
            _titled("choices:", _cut(self._choices(), "choices")),
            _titled("externs to supply:", _cut(self._externs(), "actors")),
            _titled("noise in force:", noise) or _titled("routes:", _cut(self._noise.route_lines(), "routes")),
        ]
        return printable("\n\n".join("\n".join(map(str.rstrip, lines)) for lines in sections if lines))

    def to_json(self) -> dict[str, object]:
        actors = {
            actor: {
                "node": self._deployment.nodes[actor].name,
                "peak_qubits": each.peak_qubits,
                "epr_pairs": each.epr_pairs.to_json(),
                "messages_sent": each.messages_sent.to_json(),
                "messages_received": each.messages_received.to_json(),
                **({"externs": [extern.name for extern in each.externs]} if each.externs else {}),
            }
            for actor, each in self._costs.actors.items()
        }
        choices = [
            {"file": each.span.source.name, "line": each.span.line, "actor": each.actor, "told": each.told}
            for each in self._costs.choices
        ]
        totals = {"epr_pairs": self._costs.epr_pairs.to_json(), "messages": self._costs.messages.to_json()}
        return {
            "ok": True,
            "diagnostics": [],
            "warnings": [warning.to_json() for warning in self._deployment.warnings],
            "costs": {**totals, "actors": actors, "choices": choices},
            "noise": self._noise.to_json(),
        }

    def _actors(self) -> list[str]:
        rows = [["actor", "node", "peak qubits", "EPR pairs", "sent", "received"]]
        own = set(self._deployment.written.actors)
        for actor, each in self._costs.actors.items():
            node = self._deployment.nodes[actor]
            peak = str(Amount(each.peak_qubits or 0, each.peak_qubits))
            if node.device.qubits is not None:
                peak += f" (of {node.device.qubits:,})"
            amounts = each.epr_pairs, each.messages_sent, each.messages_received
            rows.append([actor if actor in own else f"{actor} (repeater)", node.name, peak, *map(str, amounts)])
        if all(actor == node.name for actor, node in self._deployment.nodes.items()):
            rows = [[actor, *rest] for actor, _, *rest in rows]
        header, *lines = aligned(rows)
        return [header, *_cut(lines, "actors")] if lines else []

    def _externs(self) -> list[str]:
        actors = self._costs.actors.items()
        return aligned([[actor, ", ".join(x.name for x in each.externs)] for actor, each in actors if each.externs])

    def _choices(self) -> list[str]:
        """A line for each place, which `for` and procs may have turned into many choices."""
        places: dict[Span, list[Choice]] = defaultdict(list)
        for choice in self._costs.choices:
            places[choice.span].append(choice)
        rows = []
        for span, choices in places.items():
            for index, choice in enumerate(choices[:3]):
                audience = f"and tells {some_of(choice.told)}" if choice.told else "and need tell nobody"
                rest = f"; and {plural(len(choices) - 3, 'more choice')} here" if index == 2 < len(choices) - 1 else ""
                rows.append([f"{span.source.name}:{span.line}", f"{choice.actor} decides, {audience}{rest}"])
        return aligned(rows)


def _cut(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MAX_ROWS:
        return lines
    return [*lines[: _MAX_ROWS // 2], f"… and {len(lines) - _MAX_ROWS // 2:,} more {what}; --json lists all"]


def _titled(title: str, lines: list[str]) -> list[str]:
    return [title, *_indented(lines)] if lines else []


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]
