"""Checking a whole program: from a surface tree to a well-typed core choreography."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace

from qoreo.checker.budget import Budget
from qoreo.checker.cast import Cast
from qoreo.checker.expansion import Expander, Frame, Instance
from qoreo.checker.modules import Global, Modules
from qoreo.checker.names import Context, Resolver
from qoreo.checker.primitives import PRELUDE
from qoreo.checker.procedures import standalone
from qoreo.checker.report import refuse
from qoreo.checker.statements import Gap, check_choreography
from qoreo.errors import Diagnostic, ProgramError, UsageError, did_you_mean
from qoreo.limits import MAX_DIAGNOSTICS, room_to_recurse
from qoreo.syntax import core as c
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.data import from_json
from qoreo.syntax.parser import parse
from qoreo.syntax.sources import normalise, read_source
from qoreo.syntax.spans import Source, Span, Spanned
from qoreo.syntax.types import Data, is_data


def check_file(path: str | os.PathLike[str], params: Mapping[str, object] = {}) -> c.Choreography:
    return check_module(parse(read_source(path)), params)


def check_text(text: str, params: Mapping[str, object] = {}) -> c.Choreography:
    return check_module(parse(Source("<program>", normalise(text))), params)


@room_to_recurse()
@collector_paused()
def check_module(
    module: s.Module, params: Mapping[str, object] = {}, places: Mapping[str, Span] = {}
) -> c.Choreography:
    """Raises `ProgramError`; or `UsageError` if `params`, which were written at `places`, do not fit the program."""
    modules = Modules(module)
    expansion = _Expansion(modules, _overrides(modules, params, places))
    program = expansion.choreography(module)
    return check_choreography(program, [*PRELUDE, *modules.main.names], expansion.gaps)


@room_to_recurse()
@collector_paused()
def recheck(program: c.Choreography) -> c.Choreography:
    """Checks a core choreography that was rewritten."""
    return check_choreography(program)


class _Expansion:
    """Goes on after an error, to find more. A faulty statement leaves a gap, but faulty declarations end the check."""

    def __init__(self, modules: Modules, overrides: Mapping[Global, Data]) -> None:
        self._modules, self._budget = modules, Budget()
        self._resolver = Resolver(modules, overrides, self._budget)
        self._expander = Expander(self._resolver, self._budget)
        self._calls: dict[Instance, dict[tuple[str, ...], None]] = {}
        self._procedures: dict[Instance, c.Procedure] = {}
        self._errors: dict[Diagnostic, None] = {}
        self.gaps: list[Gap] = []

    def choreography(self, module: s.Module) -> c.Choreography:
        frame = Frame(Context(self._modules.main), Cast({}), self._on_call)
        # A file of nothing but imports stands for what it imports. Otherwise the library's procs wait for a call.
        whole_library = all(isinstance(item, s.Import) for item in module.items)
        definitions = self._declarations(whole_library)
        with self._recovering():
            self._declare_actors(module, frame)
        if self._errors:
            raise ProgramError(*self._errors)
        body: list[c.Statement] = []
        for item in module.items:
            if not isinstance(item, s.Import | s.Param | s.Actors | e.Definition | s.Proc):
                try:
                    body += self._expander.statement(item, frame)
                except ProgramError as error:
                    self._note(error)
                    self.gaps.append(Gap(len(body), error.diagnostics, _names_in(item)))
        procedures = (replace(each, calls=tuple(self._calls.get(key, ()))) for key, each in self._procedures.items())
        inputs = tuple(self._expander.inputs.values())
        actors = tuple(frame.cast.actors)
        return c.Choreography(actors, inputs, tuple(definitions), tuple(procedures), tuple(body), self._unchecked())

    def _unchecked(self) -> tuple[str, ...]:
        checked = {proc for proc, _ in self._procedures}
        own = (each for each in self._modules.globals.values() if not each.home.in_library and each not in checked)
        return tuple(each.declaration.name for each in own if isinstance(each.declaration, s.Proc))

    def _declarations(self, whole_library: bool) -> list[e.Definition]:
        for each in self._modules.globals.values():
            if isinstance(each.declaration, s.Proc):
                self._budget.expect(self._budget.least_of_proc(each, each.declaration.span), each.declaration.span)
        definitions = []
        for each in self._modules.globals.values():
            with self._recovering():
                match each.declaration:
                    case s.Param():
                        self._resolver.param(each)
                    case e.Definition():
                        definitions.append(self._resolver.definition(each.name))
                    case s.Proc(_, formals) if (whole_library or not each.home.in_library) and all(
                        f.actor for f in formals
                    ):
                        self._add_procedure((each, ()))
        return definitions

    def _declare_actors(self, module: s.Module, frame: Frame) -> None:
        for name in (name for item in module.items if isinstance(item, s.Actors) for name in item.names):
            frame.cast.closed_by = "the `actors` declaration"
            size = self._resolver.integer(name.index, frame.context) if isinstance(name, e.Indexed) else None
            if size is not None and size < 0:
                refuse("constant", name.span, f"a family cannot have {size} actors")
            for actor in [name.name] if size is None else (f"{name.name}[{i}]" for i in range(size)):
                if actor in frame.cast.actors:
                    refuse("duplicate", name.span, f"actor `{actor}` is declared twice")
                frame.cast.add(actor, name.span)

    def _on_call(self, instance: Instance, actors: tuple[str, ...]) -> None:
        self._calls.setdefault(instance, {})[actors] = None
        self._add_procedure(instance)

    def _add_procedure(self, instance: Instance) -> None:
        if instance not in self._procedures:
            self._procedures[instance] = standalone(instance, self._expander, self._resolver)

    @contextmanager
    def _recovering(self) -> Iterator[None]:
        try:
            yield
        except ProgramError as error:
            self._note(error)

    def _note(self, error: ProgramError) -> None:
        self._errors.update(dict.fromkeys(error.diagnostics))
        if error.diagnostics[-1].code == "limit" or max(len(self._errors), len(self.gaps)) >= MAX_DIAGNOSTICS:
            raise ProgramError(*self._errors) from None


def _names_in(statement: s.Statement) -> set[str]:
    names: set[str] = set()
    pending: list[object] = [statement]
    for node in pending:
        if isinstance(node, e.Var | e.Indexed | e.Bind | e.BindBang | s.Input):
            names.add(node.name)
        elif isinstance(node, Spanned):
            pending += [getattr(node, field.name) for field in fields(node) if field.compare]
        elif isinstance(node, tuple):
            pending += node
    return names


def _overrides(modules: Modules, params: Mapping[str, object], places: Mapping[str, Span]) -> dict[Global, Data]:
    values, declared = {}, set()
    for each in modules.globals.values():
        if isinstance(param := each.declaration, s.Param):
            if not is_data(param.type):
                refuse("type-mismatch", param.span, f"a param must be data, not `{param.type}`")
            if param.name in params and param.name not in declared:
                try:
                    values[each] = from_json(params[param.name], param.type)
                except ValueError as error:
                    place = places.get(param.name, param.span)
                    raise UsageError(Diagnostic("param", f"param `{param.name}`: {error}", place)) from None
            declared.add(param.name)
    for name in params.keys() - declared:
        listing = f"its params are: {', '.join(sorted(declared))}" if declared else "it declares none"
        help = did_you_mean(name, declared) or listing
        raise UsageError(Diagnostic("param", f"the program has no param `{name}`", places.get(name), help=help))
    return values
