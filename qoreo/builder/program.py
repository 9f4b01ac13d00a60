"""A program that is written by calling Python functions."""

import itertools
import operator
import os
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any, Never

from qoreo.builder.actors import Actor, block, constant
from qoreo.builder.assembly import assemble
from qoreo.builder.base import BaseProgram
from qoreo.builder.draft import Draft
from qoreo.builder.literals import literal, read_type
from qoreo.builder.naming import RESERVED, identifier
from qoreo.builder.operations import DeclaredExtern
from qoreo.builder.shapes import leaves
from qoreo.builder.sites import CallSite, caller
from qoreo.builder.values import PendingStatement, Value
from qoreo.limits import MAX_ACTORS
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.printer import print_module
from qoreo.syntax.subtyping import settle


class Program(BaseProgram):
    """Make its actors, and call gates and protocols on their values. Each call adds a step to the program."""

    def __init__(self) -> None:
        self._draft = Draft(self, caller())

    def actor(self, name: str | None = None) -> Actor:
        """A new actor. Without a name it gets a fresh one, after the Python variable that it is assigned to."""
        site = caller()
        return Actor(self._draft, self._declare(name, None, site))

    def actors(self, *names: str) -> tuple[Actor, ...]:
        return tuple(map(self.actor, names))

    def family(self, name: str, size: int) -> list[Actor]:
        """The actors `name[0]` to `name[size - 1]`."""
        site = caller()
        if not 1 <= operator.index(size) <= MAX_ACTORS:
            site.refuse(f"a family has from 1 to {MAX_ACTORS:,} actors, not {size}", code="limit")
        name = self._declare(name, literal(size, site).expr, site)
        return [Actor(self._draft, name, index) for index in range(size)]

    def param(self, name: str, default: object, type: str | None = None) -> Value:
        """A constant that all actors know, and that `params=`, `--param` or `network.yaml` may override."""
        step = self._constant_step()
        self._draft.require_top("a param", step.site)
        expr, found = step.read(default)
        if step.actor:
            step.site.refuse(f"a param's default must be a constant, but only {step.actor.name} knows this one")
        name, type_ = identifier(name, RESERVED), settle(found) if type is None else read_type(type, step.site)
        if any(param.name == name for param in self._draft.params):
            step.site.refuse(f"the program has a param `{name}` already")
        self._draft.claim(name, "a param", step.site)
        self._draft.params.append(s.Param(name, type_, expr, span=step.span))
        return Value(self._draft, e.Var(name, span=step.span), type_, step.site)

    def extern(self, name: str, parameters: Mapping[str, str], result: str) -> Callable[..., Any]:
        """Declares a function that `externs=` or `--externs` supplies: `extern("f", {"key": "list[bit]"}, "int")`."""
        site = caller()
        if not isinstance(parameters, Mapping):
            site.refuse("an extern's parameters are a dict of names and types", 'such as `{"key": "list[bit]"}`')
        if not isinstance(name, str) or identifier(name, RESERVED) != name:
            site.refuse(f"{name!r} cannot name an extern", "choose an identifier that the language does not use")
        formals = tuple((identifier(each), read_type(type_, site)) for each, type_ in parameters.items())
        function = DeclaredExtern(s.ExternDef(name, formals, read_type(result, site), span=site.span))
        function._announce(self._draft, site)
        return function

    def repeat(self, count: Value | int) -> AbstractContextManager[None]:
        """`with program.repeat(n):` is a loop in each process. A Python `for` writes its body out `n` times."""
        site, expr = caller(), constant(self._draft, count, "a count", "use `with actor.while_(lambda: ...):`")
        return block(self._draft, site, lambda body: self._draft.add(s.Repeat(expr, body, span=site.span)))

    def together(self, cutoff: Value | float | None = None) -> AbstractContextManager[None]:
        """`with program.together():` attempts the pairs in its body at once. One stored for `cutoff` ns is dropped."""
        site, time = caller(), None if cutoff is None else constant(self._draft, cutoff, "a cutoff")
        return block(self._draft, site, lambda body: self._draft.add(s.Together(time, body, span=site.span)), False)

    def probe(self, /, *unnamed: Never, **qubits: object) -> None:
        """`probe(pair=(a, b))` has a simulation record the joint state of these qubits, which stay as they are."""
        site = caller()
        if unnamed:
            site.refuse("a probe needs a name", "write it like `program.probe(pair=(a, b))`")
        self._draft.require_top("a probe", site)
        for name, each in qubits.items():
            located = []
            for qubit in leaves(each) or [None]:
                expr = (step := self._constant_step()).read(qubit).expr
                located.append((step.actor or site.refuse("a probe looks at qubits that actors hold"))._at(expr))
            self._draft.add(s.Probe(e.Var(identifier(name), span=site.span), tuple(located), span=site.span))

    def output(self, /, *unnamed: Never, **values: object) -> None:
        """Puts data in the result, as it is when the shot ends. `output(r=bit)` is called `Bob.r` if Bob holds it."""
        if unnamed:
            caller().refuse("an output needs a name", "write it like `program.output(r=value)`")
        for keyword, value in values.items():
            step = self._constant_step()
            self._draft.require_top("an output", step.site)
            expr, name = step.read(value).expr, identifier(keyword)
            if step.actor is None:
                step.site.refuse(f"no actor holds the output `{name}`", "place it at one with `actor.value(...)`")
            if (step.actor.name, name) in self._draft.outputs:
                step.site.refuse(f"{step.actor.name} has an output `{name}` already")
            self._draft.outputs[step.actor.name, name] = step.actor._at(expr)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the program as a `.qor` file, which finds the files that it imports by relative paths."""
        folder = Path(path).resolve().parent
        items = tuple(
            replace(item, name=os.path.relpath(item.name, folder))
            if isinstance(item, s.Import) and item.is_path
            else item
            for item in self.tree().items
        )
        Path(path).write_text(print_module(s.Module(items)), encoding="utf-8")

    def tree(self) -> s.Module:
        if self._draft.block is not self._draft.top:
            caller().refuse("the program is not whole inside a block or a proc", "do this after it")
        return assemble(self._draft)

    def _constant_step(self) -> PendingStatement:
        step = PendingStatement()
        step.join(self._draft)
        return step

    def _declare(self, name: str | None, size: e.Expr | None, site: CallSite) -> str:
        actors = self._draft.actors
        if self._draft.block.scope.proc:
            site.refuse("a proc cannot make an actor", "pass the actor as an argument")
        if name is None:
            stem = identifier(site.stems(1)[0].capitalize() or "Actor")
            numbered = (f"{stem}_{number}" for number in itertools.count(2))
            name = next(each for each in itertools.chain([stem], numbered) if each not in actors)
        if (name := identifier(name)) in actors:
            site.refuse(f"the program has an actor `{name}` already", "`program.actor()` picks a fresh name")
        actors[name] = e.Var(name, span=site.span) if size is None else e.Indexed(name, (size,), span=site.span)
        return name
