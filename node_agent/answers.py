"""What an agent answers from its list of runs: an offer's place in the queue, a survey, and a cancellation."""

from msgspec.structs import replace

from node_agent.logs import log
from node_agent.sharing.runs import OpenRun, Runs
from node_agent.sharing.users import User
from qoreo.wire.messages import Listing, Offer


def join_queue(offer: Offer, run: OpenRun, runs: Runs) -> Offer:
    """A run can join once the inspector's offer has named its hardware. Raises `RunError`."""
    # Any other claim is for a back end or a controller that does not exist, so no actor can start on it.
    real = (each for each in offer.hosting.values() if each.claim and (each.declared or each.claim.locks))
    claims = tuple(each.claim for each in real if each.claim and not each.refusal)
    return replace(offer, ticket=runs.join(run, claims))


def complete_survey(offer: Offer, runs: Runs, max_runs: int, max_queue: int) -> Offer:
    """Adds what the inspector cannot know."""
    hosting = dict(offer.hosting)
    for node, first, count in runs.queue.users(each.claim for each in offer.hosting.values() if each.claim):
        hosting[node] = replace(hosting[node], taken_by=first, wanted_by=count)
    queue_full = runs.queue.length >= max_queue
    return replace(
        offer, hosting=hosting, runs=runs.listed(), max_runs=max_runs, full=runs.queue.full, queue_full=queue_full
    )


class Cancellation:
    """It ends the runs with an id, if the user may."""

    def __init__(self, id_: str, user: User, runs: Runs) -> None:
        found = runs.find(id_)
        ending = runs.cancel(found, user)
        self._runs, self._found, self._forbidden = runs, ending or found, bool(found and not ending)
        if self._forbidden:
            log("cancel refused", "warning", run=id_, orchestrator=user.key)

    def answer(self) -> Listing | None:
        """None while they are still ending."""
        if not self._forbidden and any(run in self._runs.open for run in self._found):
            return None
        return Listing(tuple(run.listed() for run in self._found), self._forbidden)
