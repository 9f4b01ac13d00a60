"""report.html: the sections of a run's page, in one file that needs no network and no scripts."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from importlib.resources import files
from typing import Any

from orchestrator.report.actors import costs_section, counters_section, early_end, stops_section
from orchestrator.report.attempts import attempts_section
from orchestrator.report.listing import Listing
from orchestrator.report.network import network_section
from orchestrator.report.outcomes import outcomes_section
from orchestrator.report.overview import status, title
from orchestrator.report.timeline import timeline_section
from orchestrator.results.result import Result
from orchestrator.results.setup import versions
from orchestrator.results.stored import StoredRun
from orchestrator.results.text import findings, headline
from qoreo import __version__
from qoreo.display.labels import show_value
from qoreo.display.markup import Content, Markup, element, join
from qoreo.errors import Diagnostic
from qoreo.limits import MAX_DIAGNOSTICS, room_to_recurse
from qoreo.network.deployment import Deployment

# Should any text ever escape its quoting, the browser still runs nothing and fetches nothing.
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


@room_to_recurse()
def report(deployment: Deployment, result: Result) -> str:
    params = deployment.origin.params if deployment.origin else deployment.params
    header = _header(title(deployment), status(result), result, params, deployment.warnings)
    return _page(title(deployment), header, _sections(deployment, result, Listing(deployment), versions()), result)


@room_to_recurse()
def stored_report(run: StoredRun) -> str:
    """Of a run that was read back from its folder, with or without its program."""
    result, deployment, setup = run.result, run.deployment, run.setup
    if deployment and setup:
        name, warnings = title(deployment), deployment.warnings
        sections = _sections(deployment, result, Listing(deployment, setup.python), setup.versions)
    else:
        name, warnings = result.name, ()
        noise = run.summary["noise"] and element("pre", json.dumps(run.summary["noise"], indent=1), class_="source")
        sections = {
            "Where it stopped": early_end(result),
            "Outcomes": outcomes_section(None, result),
            "Noise": element("details", element("summary", "As result.json has it"), noise) if noise else None,
            "Counters": counters_section(result),
            "Attempts": attempts_section(result.attempts, setup.versions if setup else {}),
        }
    state = "running" if run.is_live else status(result)
    return _page(name, _header(name, state, result, run.params, warnings, run.missing), sections, result)


def _sections(
    deployment: Deployment, result: Result, listing: Listing, versions: Mapping[str, str]
) -> dict[str, Content]:
    return {
        "Where it stopped": stops_section(deployment, result, listing),
        "Outcomes": outcomes_section(deployment, result),
        "Network": network_section(deployment, result.noise),
        "Timeline": timeline_section(deployment, result, listing),
        "Costs": costs_section(deployment, result),
        "Attempts": attempts_section(result.attempts, versions),
        "Source": listing.section(),  # last, since it holds the lines that the others link to
    }


def _page(name: str, header: Markup, sections: Mapping[str, Content], result: Result) -> str:
    anchors = {name: name.lower().replace(" ", "-") for name, content in sections.items() if content}
    style = Markup(files(__package__).joinpath("style.css").read_text(encoding="utf-8"))
    written = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")
    body = join(
        header,
        element("nav", (element("a", name, href=f"#{anchor}") for name, anchor in anchors.items())),
        (element("section", element("h2", name), sections[name], id=anchor) for name, anchor in anchors.items()),
        element("footer", f"Qoreo {__version__}, {written}", f", run {result.run_id}" if result.run_id else None),
    )
    head = element("head", _HEAD, element("title", f"{name}: Qoreo run"), element("style", style))
    return f"<!DOCTYPE html>\n{element('html', head, element('body', body), lang='en')}\n"


def _header(
    name: str,
    state: str,
    result: Result,
    params: Mapping[str, Any],
    warnings: Sequence[Diagnostic],
    missing: Sequence[str] = (),
) -> Markup:
    values = ", ".join(f"{param} = {show_value(value, 40)}" for param, value in params.items())
    distinct = dict.fromkeys(map(_warning, (*warnings, *result.warnings)))
    return element(
        "header",
        element("h1", name),
        element("p", element("span", state, class_=f"status {state}"), headline(result)),
        (element("p", line) for line in (*findings(result), values and f"params: {values}") if line),
        list(distinct)[:MAX_DIAGNOSTICS],
        (element("p", line, class_="warning") for line in missing[:MAX_DIAGNOSTICS]),
    )


def _warning(warning: Diagnostic) -> Markup:
    """Without its source line, which may hold an input."""
    place = f" ({warning.span.source.name}:{warning.span.line})" if warning.span else ""
    return element("p", f"warning: {warning.message}{place}", class_="warning")
