"""report.html: the sections of a run's page, in one file that needs no network and no scripts."""

from datetime import datetime
from importlib.resources import files

from orchestrator.report.actors import costs_section, stops_section
from orchestrator.report.listing import Listing
from orchestrator.report.network import network_section
from orchestrator.report.outcomes import outcomes_section
from orchestrator.report.overview import status, title
from orchestrator.report.timeline import timeline_section
from orchestrator.results.result import Result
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
    listing = Listing(deployment)
    sections: dict[str, Content] = {
        "Where it stopped": stops_section(deployment, result, listing),
        "Outcomes": outcomes_section(deployment, result),
        "Network": network_section(deployment, result.noise),
        "Timeline": timeline_section(deployment, result, listing),
        "Costs": costs_section(deployment, result),
        "Source": listing.section(),  # last, since it holds the lines that the others link to
    }
    anchors = {name: name.lower().replace(" ", "-") for name, content in sections.items() if content}
    style = Markup(files(__package__).joinpath("style.css").read_text(encoding="utf-8"))
    written = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")
    body = join(
        _header(deployment, result),
        element("nav", (element("a", name, href=f"#{anchor}") for name, anchor in anchors.items())),
        (element("section", element("h2", name), sections[name], id=anchor) for name, anchor in anchors.items()),
        element("footer", f"Qoreo {__version__}, {written}", f", run {result.run_id}" if result.run_id else None),
    )
    head = element("head", _HEAD, element("title", f"{title(deployment)}: Qoreo run"), element("style", style))
    return f"<!DOCTYPE html>\n{element('html', head, element('body', body), lang='en')}\n"


def _header(deployment: Deployment, result: Result) -> Markup:
    params = ", ".join(f"{name} = {show_value(value, 40)}" for name, value in deployment.params.items())
    state = status(result)
    return element(
        "header",
        element("h1", title(deployment)),
        element("p", element("span", state, class_=f"status {state}"), headline(result)),
        (element("p", line) for line in (*findings(result), params and f"params: {params}") if line),
        map(_warning, list(dict.fromkeys((*deployment.warnings, *result.warnings)))[:MAX_DIAGNOSTICS]),
    )


def _warning(warning: Diagnostic) -> Markup:
    """Without its source line, which may hold an input."""
    place = f" ({warning.span.source.name}:{warning.span.line})" if warning.span else ""
    return element("p", f"warning: {warning.message}{place}", class_="warning")
