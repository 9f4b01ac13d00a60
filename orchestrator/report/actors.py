"""The parts of a report with a row per actor: where it stopped, and what it cost."""

from orchestrator.report.listing import Listing
from orchestrator.results.result import Result
from orchestrator.results.text import ACTOR_COLUMNS, LOWER_BOUNDS, actor_rows
from qoreo.costs.analysis import costs
from qoreo.display.markup import Content, element, table
from qoreo.network.deployment import Deployment
from qoreo.text import plural, shorten


def early_end(result: Result) -> Content:
    if result.ok:
        return None
    error, done = result.error, f"{result.shots:,} of {plural(result.planned, 'shot')} finished."
    return [
        element("p", str(error), class_="error") if error else None,
        element("p", done if error else f"The run was interrupted. {done}"),
    ]


def stops_section(deployment: Deployment, result: Result, listing: Listing) -> Content:
    if result.ok:
        return None
    error = result.error
    rows: list[list[Content]] = []
    for actor, node in deployment.nodes.items():
        failed = error is not None and actor == error.actor
        span = (error.span if error and failed else None) or result.waiting.get(actor)
        state = element("b", "failed") if failed else "waiting" if span else "not known"
        place: list[Content] = ["", ""]
        if span:
            file, line = span.source.name, span.line
            link = element("a", f"{shorten(file, 40)}:{line}", href=listing.link(file, line, stopped=True))
            place = [link, element("code", shorten(listing.text(file, line).strip(), 100))]
        rows.insert(0 if failed else len(rows), [actor, node.name, state, *place])
    return [
        early_end(result),
        table(["actor", "node", "state", "at", ""], rows) if result.waiting or (error and error.actor) else None,
    ]


def costs_section(deployment: Deployment, result: Result) -> Content:
    predicted, shots = costs(deployment.choreography).actors, result.shots
    states, is_clean = result.actors, result.ok and result.counters_exact
    rows = []
    for actor, node in deployment.nodes.items():
        cost, state = predicted[actor], states.get(actor)
        amounts = (cost.epr_pairs, cost.messages_sent, cost.messages_received)
        totals = (state.epr_pairs, state.messages_sent, state.messages_received) if state else None
        # Where shots were cut short, the totals include work that no finished shot accounts for.
        each = [
            f"{totals[i] / shots:,.2f} on average"
            if amount.least != amount.most and totals and shots and is_clean
            else str(amount)
            for i, amount in enumerate(amounts)
        ]
        rows.append(
            [
                actor if actor in deployment.written.actors else f"{actor} (repeater)",
                f"{node.name} ({state.host})" if state else node.name,
                "depends on the run" if cost.peak_qubits is None else f"{cost.peak_qubits:,}",
                *each,
                *([f"{total:,}" for total in totals] if totals else [""] * 3),
            ]
        )
    header = ["actor", "node", "peak qubits", "pairs a shot", "sent a shot", "received a shot"]
    note = "Messages are the program's own, choices included." + _totals_note(result)
    return [
        table([*header, "pairs in all", "sent in all", "received in all"], rows, "costs"),
        element("p", note, class_="note"),
    ]


def counters_section(result: Result) -> Content:
    """What is left of the costs without a program."""
    rows = actor_rows(result)
    return [table(ACTOR_COLUMNS, rows), element("p", _totals_note(result), class_="note")] if rows else None


def _totals_note(result: Result) -> str:
    return " Totals cover all attempts." * (len(result.attempts) > 1) + f" {LOWER_BOUNDS}" * (not result.counters_exact)
