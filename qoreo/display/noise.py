"""The noise that a deployment runs under, for people and as JSON."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from itertools import pairwise
from typing import Any

from qoreo.network.deployment import Deployment
from qoreo.network.fidelity import route_fidelity
from qoreo.network.model import Node, Routing
from qoreo.physics.devices import Device
from qoreo.physics.fibre import Fibre, foreign_keys
from qoreo.physics.links import NOISE_TYPES, Link, pair
from qoreo.physics.settings import LIFETIMES, fibre_settings, noise_of
from qoreo.syntax.core import Together
from qoreo.syntax.traversal import walk
from qoreo.text import some_of
from qoreo.units import duration, hertz


@dataclass(frozen=True, slots=True)
class Route:
    """`fidelity` is the swapped pair's, as `route_fidelity` has it. `decays` if the program's timing can lower it."""

    actors: tuple[str, ...]
    nodes: tuple[str, ...]
    fidelity: float | None
    decays: bool = False

    def __str__(self) -> str:
        via = ", ".join(self.nodes[1:-1])
        quality = "a `probe` gives its fidelity" if self.fidelity is None else f"fidelity {_fraction(self.fidelity)}"
        if self.decays and self.fidelity is not None:
            quality += ", without decay at its ends or waits for busy nodes"
        return f"route {self.actors[0]} <~> {self.actors[-1]} via {via}: {quality}"


@dataclass(frozen=True, slots=True)
class Noise:
    """The nodes that the program runs on, and the links that it takes pairs from."""

    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    routes: tuple[Route, ...]
    latencies: tuple[tuple[tuple[str, str], float], ...]  # between nodes that may exchange messages, unless 0
    routing: Routing = field(default=Routing())

    def lines(self) -> list[str]:
        """A line for each kind of node and link that is not ideal; none if all are."""
        lines = [
            *_grouped("node", ((node.name, noise_text(node.device)) for node in self.nodes)),
            *_grouped("link", (("-".join(link.ends), _link_text(link)) for link in self.links)),
        ]
        if times := sorted(time for _, time in self.latencies):
            spread = f" to {duration(times[-1])}" if times[-1] > times[0] else ""
            lines.append(f"messages: latency {duration(times[0])}{spread}")
        return lines + self.route_lines() if lines else []

    def route_lines(self) -> list[str]:
        """With the routing, if there are routes and it is not the default."""
        routing, lines = self.routing, list(map(str, self.routes))
        if not lines or routing == Routing():
            return lines
        cutoff = "" if routing.cutoff is None else f", cutoff {duration(routing.cutoff)}"
        corrects = "" if routing.corrects == Routing().corrects else f", the {routing.corrects} end corrects"
        return [f"routing: {routing.swapping} swapping{cutoff}{corrects}", *lines]

    def to_json(self) -> dict[str, object]:
        return {
            "nodes": [{"name": node.name, **asdict(node.device)} for node in self.nodes],
            "links": list(map(_link_json, self.links)),
            "routes": [asdict(route) for route in self.routes],
            "latencies": [{"between": ends, "latency": time} for ends, time in self.latencies],
            "routing": _compared(self.routing),
        }


def describe_noise(deployment: Deployment) -> Noise:
    physics = deployment.physics
    node_of = {actor: node.name for actor, node in deployment.nodes.items()}
    used = {pair(node_of[one], node_of[other]) for one, other in physics.links}
    blocks = (each for each in walk(deployment.choreography.body) if isinstance(each, Together))
    at_once = {pair(each.left, each.right) for block in blocks for each in block.pairs}
    routes = (
        Route(
            actors,
            tuple(node_of[actor] for actor in actors),
            route_fidelity(physics, actors, at_once=all(pair(*ends) in at_once for ends in pairwise(actors))),
            any(physics.device(actor).decays for actor in actors),
        )
        for actors in deployment.routes
    )
    return Noise(
        tuple(deployment.nodes.values()),
        tuple(link for link in deployment.network.links or () if pair(*link.ends) in used),
        tuple(routes),
        tuple(((node_of[one], node_of[other]), time) for (one, other), time in physics.latencies.items()),
        deployment.network.routing,
    )


def _grouped(kind: str, described: Iterable[tuple[str, str]]) -> list[str]:
    groups = defaultdict(list)
    for name, text in described:
        if text:
            groups[text].append(name)
    return [f"{kind}{'s' * (len(names) > 1)} {some_of(names)}: {text}" for text, names in groups.items()]


def _compared(part: Link | Routing) -> dict[str, object]:
    return {field.name: getattr(part, field.name) for field in fields(part) if field.compare}


def _link_json(link: Link) -> dict[str, object]:
    plain = _compared(link) | {"mean_time": link.mean_time, "rate_hz": _rate(link)}
    if link.fibre:
        plain |= {key: value for key, value in asdict(link.fibre).items() if key not in foreign_keys(link.fibre.model)}
    del plain["latency"]  # which is listed for the nodes that exchange messages
    return {"between": plain.pop("ends"), "fidelity": link.fidelity, **plain, "errors": link.errors._asdict()}


def _rate(link: Link) -> float | None:
    return 1e9 / link.mean_time if link.mean_time > 1e-290 else None


def _link_text(link: Link) -> str:
    """Its noise, or what its model derives, with the times that a pair takes beyond its attempts."""
    parts = [_odds_text(link) if link.fibre else noise_text(link)]
    if link.herald_time:
        parts.append(f"stored for {duration(link.herald_time)} until the herald")
    if link.request_time:
        parts.append(f"{duration(link.request_time)} for each request")
    if (link.fibre or link.herald_time) and (rate := _rate(link)):
        parts.append(f"a pair in {duration(link.mean_time)} on average ({hertz(rate)})")
    text = ", ".join(filter(None, parts))
    return f"{_fibre_text(link.fibre)}; {text}" if link.fibre else text


def _odds_text(link: Link) -> str:
    return ", ".join(_setting_text(link, key, getattr(link, key)) for key in ("fidelity", "success_probability"))


def _fibre_text(fibre: Fibre) -> str:
    given = {key: value for key, value in fibre_settings(fibre).items() if key not in ("model", "length")}
    units = {"attenuation": " dB/km", "speed": " km/s"}
    settings = (f"{key.replace('_', ' ')} {value:g}{units.get(key, '')}" for key, value in given.items())
    return ", ".join([f"{fibre.model} over {fibre.length:g} km", *settings])


def noise_text(part: Device | Link) -> str:
    """Empty for a part that is ideal."""
    noise = noise_of(part)
    if noise and isinstance(part, Link):
        if part.fibre:
            return f"{_fibre_text(part.fibre)}; {_odds_text(part)}"
        noise = {"fidelity": part.fidelity, **noise}
    parts = [_setting_text(part, key, value) for key, value in sorted(noise.items(), key=_place_in_line)]
    if parts and isinstance(part, Device) and part.hardware != "generic":  # whose extra gates add to the noise
        parts.append(f"on {part.hardware} hardware")
    return ", ".join(parts)


def _place_in_line(setting: tuple[str, object]) -> int:
    return 0 if setting[0].endswith("fidelity") else 1 if setting[0] in LIFETIMES else 2


def _setting_text(part: Device | Link, key: str, value: Any) -> str:
    name = key.replace("_qubit_", "-qubit gate ").replace("_", " ")
    match part, key:
        case Link(noise_type=str(kind), fibre=None), "fidelity" if label := NOISE_TYPES[kind].label:
            return f"{name} {_fraction(value)} ({label})"
        case Link(attempt_time=attempt), "success_probability":
            return f"{name} {value:.4g} per attempt of {duration(attempt)}"
        case _, "t1" | "t2":
            finite = sorted(value - {0})
            longest = "infinite" if 0 in value else duration(finite[-1])
            return f"{key.upper()} {duration(finite[0])}" + (f" to {longest}" if len(value) > 1 else "")
        case _, "two_qubit_fidelity":  # which depolarises each of the two
            return f"{name} {_fraction(value)} (process fidelity {_fraction(((1 + 3 * value) / 4) ** 2)})"
        case _, "relaxation":
            return "relaxing towards |0⟩"
        case Device(readout_error=(zero, one)), "readout_error":
            return f"{name} {zero:g}" if zero == one else f"{name} {zero:g} on 0 and {one:g} on 1"
    return f"{name} {_fraction(value) if key.endswith('fidelity') else value}"


def _fraction(value: float) -> str:
    """Six digits, or as many as it takes not to look perfect."""
    return text if (text := f"{value:.6g}") != "1" else f"{value:.12g}"
