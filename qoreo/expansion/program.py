"""Expanding a whole program, with all its files, to a core choreography that is yet to be checked."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from qoreo.errors import Diagnostic, ProgramError, UsageError, did_you_mean, refuse
from qoreo.expansion.actors import ActorNames
from qoreo.expansion.budget import SizeBudget
from qoreo.expansion.frames import Frame, Instance
from qoreo.expansion.headings import takes_constants
from qoreo.expansion.modules import Declaration, Global, Modules
from qoreo.expansion.names import Context, Override, Resolver, Typing
from qoreo.expansion.procedures import standalone
from qoreo.expansion.statements import Expander
from qoreo.limits import MAX_ACTORS, MAX_DIAGNOSTICS
from qoreo.primitives.functions import FUNCTIONS
from qoreo.spans import Span
from qoreo.syntax import core as c
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.json_data import from_json
from qoreo.syntax.traversal import nodes, walk
from qoreo.syntax.types import INT, Data, Type, is_data


class Gap(NamedTuple):
    """A statement that could not be expanded: its place in the body, why, and the variables that it mentions."""

    position: int
    diagnostics: tuple[Diagnostic, ...]
    names: Iterable[str]


class Expansion:
    """Goes on after an error, to find more. A faulty statement leaves a gap, but faulty declarations end the check."""

    def __init__(
        self, modules: Modules, params: Mapping[str, object], places: Mapping[str, Span], typing: Typing
    ) -> None:
        self._modules, self._budget = modules, SizeBudget()
        self._resolver = Resolver(modules, _overrides(modules, params, places), self._budget, typing)
        self._expander = Expander(self._resolver, self._budget)
        self._calls: dict[Instance, dict[tuple[str, ...], None]] = {}
        self._procedures: dict[Instance, c.Procedure] = {}
        self._errors: dict[Diagnostic, None] = {}
        self.gaps: list[Gap] = []

    def choreography(self, module: s.Module) -> c.Choreography:
        frame = Frame(Context(self._modules.main, inputs=self._hiding_inputs(module)), ActorNames({}), self._on_call)
        # A file of nothing but imports stands for what it imports. Otherwise the library's procs wait for a call.
        whole_library = all(isinstance(item, s.Import) for item in module.items)
        definitions = self._declarations(whole_library)
        with self._recovering():
            self._declare_actors(module, frame)
        if self._errors:
            raise ProgramError(*self._errors)
        body: list[c.Statement] = []
        for item in module.items:
            if not isinstance(item, s.Import | s.Actors | Declaration):
                try:
                    body += self._expander.statement(item, frame)
                except ProgramError as error:
                    self._note(error)
                    self.gaps.append(Gap(len(body), error.diagnostics, _names_in(item)))
        procedures = (replace(each, calls=tuple(self._calls.get(key, ()))) for key, each in self._procedures.items())
        inputs = tuple(self._expander.inputs.values())
        actors = tuple(frame.actor_names.actors)
        externs = any(isinstance(each.declaration, s.ExternDef) for each in self._modules.globals.values())
        return c.Choreography(
            actors, inputs, tuple(definitions), tuple(procedures), tuple(body), self._unchecked(), externs
        )

    def _hiding_inputs(self, module: s.Module) -> frozenset[tuple[str, str]]:
        """An input may be used before it is declared, and a later release may give its name to a function."""
        names = self._modules.main.names

        def is_ours(name: str) -> bool:
            return names[name].home.in_library if name in names else name in FUNCTIONS

        inputs = [each for each in walk(module.items) if isinstance(each, s.Input) and is_ours(each.name)]
        called = {each.function for each in nodes(module.items if inputs else ()) if isinstance(each, e.Apply)}
        return frozenset((each.actor.name, each.name) for each in inputs if e.Var(each.name) not in called)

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
                        each.value = self._resolver.param(each).value
                    case s.ExternDef():
                        self._resolver.extern(each, each.declaration.span)
                    case e.Definition():
                        definitions.append(self._resolver.definition(each.name))
                    case s.Proc() if (whole_library or not each.home.in_library) and not takes_constants(each):
                        self._add_procedure((each, ()))
        return definitions

    def _declare_actors(self, module: s.Module, frame: Frame) -> None:
        for name in (name for item in module.items if isinstance(item, s.Actors) for name in item.names):
            frame.actor_names.closed_by = "the `actors` declaration"
            indices = tuple(self._members(index, name.span, frame) for index in e.indices_of(name))
            for actor in self._resolver.names(e.Indexed(name.name, indices, span=name.span), frame.context):
                if actor in frame.actor_names.actors:
                    refuse("duplicate", name.span, f"actor `{actor}` is declared twice")
                frame.actor_names.add(actor, name.span)

    def _members(self, index: e.Index, span: Span, frame: Frame) -> e.Range:
        if isinstance(index, e.Range):
            return index
        if (size := self._resolver.integer(index, frame.context)) < 0:
            refuse("constant", span, f"a family cannot have {size} actors")
        return e.Range(e.Literal(0, INT), e.Literal(min(size, MAX_ACTORS + 1), INT))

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
            # Each proc of a circle would report it again.
            if not all(
                any(each.code == "recursive-proc" for each in found) for found in (error.diagnostics, self._errors)
            ):
                self._note(error)

    def _note(self, error: ProgramError) -> None:
        self._errors.update(dict.fromkeys(error.diagnostics))
        if error.diagnostics[-1].code == "limit" or max(len(self._errors), len(self.gaps)) >= MAX_DIAGNOSTICS:
            raise ProgramError(*self._errors) from None


def _names_in(statement: s.Statement) -> set[str]:
    return {
        each.name for each in nodes(statement) if isinstance(each, e.Var | e.Indexed | e.Bind | e.BindBang | s.Input)
    }


def _overrides(modules: Modules, params: Mapping[str, object], places: Mapping[str, Span]) -> Override:
    overridden, declared = {}, set()
    for each in modules.globals.values():
        if isinstance(param := each.declaration, s.Param):
            if not is_data(param.type):
                refuse("type-mismatch", param.span, f"a param must be data, not `{param.type}`")
            if param.name in params and param.name not in declared:
                overridden[each] = param
            declared.add(param.name)
    for name in params.keys() - declared:
        listing = f"its params are: {', '.join(sorted(declared))}" if declared else "it declares none"
        help = did_you_mean(name, declared) or listing
        raise UsageError(Diagnostic("param", f"the program has no param `{name}`", places.get(name), help=help))

    def override(each: Global, type_: Type) -> "Data | None":
        if (param := overridden.get(each)) is None:
            return None
        try:
            return from_json(params[param.name], type_)
        except ValueError as error:
            place = places.get(param.name, param.span)
            raise UsageError(Diagnostic("param", f"param `{param.name}`: {error}", place)) from None

    return override
