"""Refusing a cutoff under which a block would practically never end."""

from qoreo.costs.places import placed
from qoreo.errors import Diagnostic, Note, ProgramError
from qoreo.network.model import Routing
from qoreo.physics.model import Physics
from qoreo.physics.waiting import MOST_DROPS, Endless, is_endless
from qoreo.syntax.core import Block, Together
from qoreo.units import duration


def check_cutoffs(body: Block, physics: Physics, routing: Routing) -> None:
    """Raises `endless` at the first such block of a routed program."""
    for block, place in placed(body, Together):
        if block.cutoff is None:
            continue
        links = tuple(physics.link(each.left, each.right) for each in block.pairs)
        turns = physics.turns(actor for link in links for actor in link.ends)
        if not is_endless(links, block.cutoff, tuple(turns.items())):
            continue
        span, notes = place.blame()
        if block.span == block.body[0].span:  # routing has made the block
            notes = (*notes, Note(routing.span, "the cutoff is set here"))
        slowest = max(link.mean_time for link in links)
        moves = f", and a node that takes turns needs {duration(max(turns.values()))} between two" if turns else ""
        raise ProgramError(
            Diagnostic(
                "endless",
                Endless(block.cutoff, len(links)).cause,
                span,
                f"more than {MOST_DROPS:,} pairs would be dropped each time",
                notes,
                f"raise the cutoff: the slowest link needs {duration(slowest)} for a pair on average{moves}",
            )
        )
