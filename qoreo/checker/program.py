"""Checking a whole program: from a surface tree to a well-typed core choreography."""

import os
from collections.abc import Mapping
from typing import TypeVar

from qoreo.checker.diagnostics import Diagnostics
from qoreo.checker.expressions import ExpressionChecker
from qoreo.checker.scope import Scope
from qoreo.checker.statements import check_choreography
from qoreo.expansion.budget import SizeBudget
from qoreo.expansion.modules import Modules, Namespace
from qoreo.expansion.names import Resolver
from qoreo.expansion.program import Expansion
from qoreo.limits import room_to_recurse
from qoreo.primitives.prelude import PRELUDE
from qoreo.spans import Source, Span
from qoreo.syntax import core as c
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.parser import parse
from qoreo.syntax.sources import normalise, read_source
from qoreo.syntax.types import FunctionType, Type

_Tree = TypeVar("_Tree")


def check_file(path: str | os.PathLike[str], params: Mapping[str, object] = {}) -> c.Choreography:
    return check_module(parse(read_source(path)), params)


def check_text(text: str, params: Mapping[str, object] = {}) -> c.Choreography:
    return check_module(parse(Source("<program>", normalise(text))), params)


def check_module(
    module: s.Module, params: Mapping[str, object] = {}, places: Mapping[str, Span] = {}
) -> c.Choreography:
    """Raises `ProgramError`; or `UsageError` if `params`, which were written at `places`, do not fit the program."""
    return check_files(module, params, places)[0]


@room_to_recurse()
@collector_paused()
def check_files(
    module: s.Module,
    params: Mapping[str, object],
    places: Mapping[str, Span],
    imports: Mapping[str, Source] | None = None,
) -> tuple[c.Choreography, Modules]:
    """As `check_module`, and also gives the files that were read."""
    modules = Modules(module, imports)
    expansion = Expansion(modules, params, places, _ConstantTyping())
    program = expansion.choreography(module)
    return check_choreography(program, [*PRELUDE, *modules.main.names], expansion.gaps), modules


@room_to_recurse()
@collector_paused()
def recheck(program: c.Choreography) -> c.Choreography:
    """Checks a core choreography that was rewritten."""
    return check_choreography(program)


def constants_of(module: s.Module) -> tuple[Resolver, Namespace]:
    """What works out a file's constants and types, with its params at their defaults."""
    modules = Modules(module)
    return Resolver(modules, lambda *_: None, SizeBudget(), _ConstantTyping()), modules.main


class _ConstantTyping:
    def __init__(self) -> None:
        self.signatures: dict[str, FunctionType] = {}
        self._scope = Scope(Diagnostics())

    def expression(self, expr: e.Expr, type_: Type) -> e.Expr:
        return self._sound(ExpressionChecker(self._scope, "", self.signatures).check(expr, type_))

    def definition(self, definition: e.Definition) -> e.Definition:
        return self._sound(ExpressionChecker(self._scope, "", self.signatures).definition(definition))

    def _sound(self, checked: _Tree) -> _Tree:
        if (report := self._scope.report).count:
            self._scope = Scope(Diagnostics())
            report.raise_if_any()
        return checked
