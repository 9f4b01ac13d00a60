"""The timeline of one shot, with a switch between simulated and wall-clock time that needs no script."""

from itertools import pairwise

from orchestrator.report.listing import Listing
from orchestrator.report.simulated_timeline import simulated_timeline
from orchestrator.report.wall_timeline import wall_timeline
from orchestrator.results.result import Result
from qoreo.display.markup import Content, Markup, element
from qoreo.network.deployment import Deployment


def timeline_section(deployment: Deployment, result: Result, listing: Listing) -> Content:
    actors = _lanes(deployment)
    wall = wall_timeline({actor: result.trace[actor] for actor in actors if actor in result.trace}, listing)
    if wall and (deployment.input_files or deployment.output_files):
        note = "Simulated times are not shown, since they could give away values that stay on their nodes."
        return [wall, element("p", note, class_="note")]
    traces = {actor: result.simulated_trace[actor] for actor in actors if actor in result.simulated_trace}
    simulated = simulated_timeline(traces, listing) if len(traces) == len(actors) else None
    if not (wall and simulated):
        return wall or simulated
    return [
        _choice("in-simulated-time", "Simulated time", checked="checked"),
        _choice("in-wall-time", "Wall-clock time"),
        element("div", simulated, id="simulated-time"),
        element("div", wall, id="wall-time"),
        element("p", "The shot shown may not be a matching one.", class_="note") if result.counts.given else None,
    ]


def _lanes(deployment: Deployment) -> list[str]:
    """The program's actors, with each repeater next to its neighbour on a route."""
    lanes = list(deployment.written.actors)
    for route in deployment.routes:
        downwards = route if lanes.index(route[0]) < lanes.index(route[-1]) else route[::-1]
        for previous, actor in pairwise(downwards):
            if actor not in lanes:
                lanes.insert(lanes.index(previous) + 1, actor)
    return lanes


def _choice(name: str, label: str, checked: str | None = None) -> Content:
    button = element("input", type="radio", name="clock", id=name, checked=checked)
    return [Markup(button.removesuffix("</input>")), element("label", label, for_=name)]
