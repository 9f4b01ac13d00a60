"""What has been recorded of a program so far, and the blocks that are being written."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from qoreo.builder.naming import placeholder
from qoreo.builder.sites import CallSite
from qoreo.limits import MAX_NESTING
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s

if TYPE_CHECKING:
    from qoreo.builder.program import Program
    from qoreo.builder.values import PendingStatement


@dataclass(eq=False)
class Variables:
    """The variables of the program, or those of one proc."""

    proc: str | None = None
    variables: int = 0
    mentions: dict[str, int] = field(default_factory=dict)  # of each variable that has no Python name

    def variable(self, actor: str, stem: str) -> str:
        self.variables += 1
        # `implements` sees the parameters of all a proc's actors at once, so they share a namespace.
        return placeholder("" if self.proc else actor, stem, self.variables)

    def mention(self, variable: str) -> None:
        if variable in self.mentions:
            self.mentions[variable] += 1


@dataclass(eq=False)
class Block:
    """Statements. With an `owner`, they are to become one local expression inside that step."""

    scope: Variables
    site: CallSite
    owner: PendingStatement | None = None
    depth: int = 0
    statements: list[s.Statement] = field(default_factory=list)
    has_ended: bool = False
    outlived_by: Block | None = None  # the outer block that takes over its values

    @property
    def is_open(self) -> bool:
        return self.outlived_by.is_open if self.outlived_by else not self.has_ended


class Draft:
    def __init__(self, program: Program, site: CallSite) -> None:
        self.program = program
        self.top = self.block = Block(Variables(), site)
        self.imports: list[s.Import] = []
        self.params: list[s.Param] = []
        self.externs: dict[str, s.ExternDef] = {}
        self.actors: dict[str, e.Name] = {}
        self.inputs: dict[tuple[str, str], tuple[s.Input, str]] = {}  # by actor and name, with the variable
        self.outputs: dict[tuple[str, str], e.At] = {}  # by actor and name
        self.procs: dict[s.Proc, str] = {}  # with the placeholder that calls use
        self.claims: dict[str, str] = {}
        self.declared: dict[str, str] = {}  # the names of imported files, used or not, with their kinds
        self.unentered: CallSite | None = None  # of a choice or a loop that awaits its `with`

    def claim(self, name: str, kind: str, site: CallSite) -> None:
        """Notes a name that cannot be changed, and so must not hide one of another kind."""
        if (other := self.claims.setdefault(name, kind)) != kind:
            site.refuse(f"`{name}` names both {other} and {kind}", "rename one of them")

    def require_top(self, what: str, site: CallSite) -> None:
        if self.block is not self.top:
            site.refuse(f"{what} cannot stand inside a block or a proc", "move it to the top level of the program")

    def require_entered(self) -> None:
        if site := self.unentered:
            self.unentered = None
            site.refuse("this choice or loop has no body", "write it as `with ...:`, and indent the body")

    def require_choreography(self, site: CallSite) -> None:
        if self.block.owner:
            site.refuse(
                "only one actor's gates and computations can stand here, inside a local expression",
                "choose within one with `when` or `choose`; `with actor.if_(bit):` takes any statements",
            )

    def add(self, statement: s.Statement) -> None:
        self.require_entered()
        self.block.statements.append(statement)

    @contextmanager
    def inside(
        self, site: CallSite, scope: Variables | None = None, owner: PendingStatement | None = None
    ) -> Iterator[Block]:
        outer, block = self.block, Block(scope or self.block.scope, site, owner, self.block.depth + 1)
        if block.depth > MAX_NESTING:
            site.refuse(f"blocks are nested deeper than the limit of {MAX_NESTING}", code="limit")
        self.block = block
        try:
            yield block
        finally:
            self.block, block.has_ended = outer, True
