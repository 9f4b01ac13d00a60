"""The built-in gates and functions, and the defs of `.qor` files, as Python functions."""

from typing import Any, Generic, TypeVar

from qoreo.builder.actors import Actor
from qoreo.builder.draft import Draft
from qoreo.builder.literals import result_type
from qoreo.builder.sites import CallSite
from qoreo.builder.values import Function, PendingStatement, claim_builtin
from qoreo.primitives.functions import FUNCTIONS
from qoreo.primitives.gates import GATES
from qoreo.primitives.signatures import SIGNATURES
from qoreo.syntax import types as t
from qoreo.syntax.surface import ExternDef

_Result = TypeVar("_Result")


class Operation(Function, Generic[_Result]):
    """A local function. It runs where its arguments are, or at an actor that is passed before them."""

    _needs_actor = True

    def __init__(self, name: str, type_: t.FunctionType, help: str) -> None:
        super().__init__(name, type_)
        self.__doc__ = help

    def __call__(self, *arguments: object) -> _Result:
        step = PendingStatement()
        if arguments and isinstance(arguments[0], Actor):
            step.involve(arguments[0])
            arguments = arguments[1:]
        expr, given = step.application(self.__name__, arguments)
        if step.draft is None or (step.actor is None and self._needs_actor):
            call = f"{self.__name__}(alice{', ...' if arguments else ''})"
            help = f"pass a value that an actor holds, such as `alice.new(0)`, or the actor first: `{call}`"
            step.site.refuse(f"nothing says which actor runs `{self.__name__}`", help)
        step.read(self)
        result: _Result = step.bind(expr, self._result(given))
        return result

    def _result(self, given: t.Type) -> t.Type:
        return self._type.result


class DeclaredExtern(Operation[Any]):
    def __init__(self, declaration: ExternDef) -> None:
        type_ = t.FunctionType(declaration.domain, declaration.result)
        super().__init__(declaration.name, type_, f"the extern declared at {declaration.span}")
        self._declaration = declaration

    def _announce(self, draft: Draft, site: CallSite) -> None:
        draft.claim(self.__name__, "an extern", site)
        if draft.externs.setdefault(self.__name__, self._declaration) != self._declaration:
            site.refuse(f"the program has another extern `{self.__name__}` already")


class _Builtin(Operation[Any]):
    def __init__(self, name: str) -> None:
        super().__init__(name, SIGNATURES[name][0], (GATES.get(name) or FUNCTIONS[name]).help)
        self._needs_actor = name in GATES or FUNCTIONS[name].meaning is None or FUNCTIONS[name].random

    def _result(self, given: t.Type) -> t.Type:
        return result_type(self.__name__, given)

    def _announce(self, draft: Draft, site: CallSite) -> None:
        claim_builtin(self.__name__, draft, site)


BUILTINS: dict[str, Operation[Any]] = {name: _Builtin(name) for name in SIGNATURES}
