"""The keyword arguments that every way of studying or running a program takes, and the deployment that they give."""

import inspect
import os
import reprlib
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial, wraps
from numbers import Integral
from typing import TYPE_CHECKING, ParamSpec, TypeAlias, TypedDict, TypeVar

from qoreo.builder.advice import advice_for_python
from qoreo.errors import Diagnostic, UsageError, did_you_mean, render
from qoreo.externs.supply import ExternDict, ExternFile, Functions, Supply
from qoreo.network.config.settings import NetworkSettings
from qoreo.network.deployment import Deployment
from qoreo.network.load import open_network, place
from qoreo.syntax.surface import Module

if TYPE_CHECKING:
    from qoreo.network.config.network_file import NetworkDocument

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

NetworkLike: TypeAlias = str | os.PathLike[str] | Mapping[str, object]


class ProgramOptions(TypedDict, total=False):
    """For a call that takes its network by position too."""

    params: Mapping[str, object] | None
    inputs: Mapping[str, object] | None
    externs: str | os.PathLike[str] | Functions | None


class Options(ProgramOptions, total=False):
    network: NetworkLike | None


def takes_options(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """For a function that ends in `**options`: spells them out for `help` and for completion, and refuses any other."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    names = [name for name in Options.__annotations__ if name not in signature.parameters]
    shared = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in names]
    known = [each.name for each in (*own, *shared)]

    @wraps(function)
    def checked(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        for name in kwargs.keys() - known:
            advice = did_you_mean(name, known)
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}; {advice}".rstrip("; "))
        with advice_for_python(known):
            return function(*args, **kwargs)

    vars(checked)["__signature__"] = signature.replace(parameters=[*own, *shared])
    return checked


def placing(module: Module, own_network: "NetworkDocument | None", options: Options) -> Callable[..., Deployment]:
    """`place`, with these options filled in. `own_network` is the one that the program was loaded from."""
    network, defaults = own_network, NetworkSettings()
    if (given := options.get("network")) is not None:
        if not isinstance(given, str | os.PathLike | Mapping):
            raise misuse(f"`network` must be a path or a dict, not {reprlib.repr(given)}")
        network, defaults = open_network(given), own_network.settings() if own_network else defaults
    params, inputs = by_name("params", options.get("params")), by_name("inputs", options.get("inputs"))
    return partial(
        place, module, network, defaults=defaults, params=params, inputs=inputs, externs=_supply(options.get("externs"))
    )


def _supply(given: object) -> Supply | None:
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        return ExternFile.read(given)
    functions: dict[str, Callable[..., object]] = {}
    for name, function in by_name("externs", given).items():
        if not callable(function):
            raise misuse(f"the extern `{name}` must be a function, not {reprlib.repr(function)}")
        functions[name] = function
    return ExternDict(functions)


def by_name(argument: str, given: object) -> Mapping[str, object]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise misuse(f"`{argument}` must be a dict whose keys are names, not {reprlib.repr(given)}")
    return given


def count(argument: str, given: object) -> int:
    if not isinstance(given, Integral):
        raise misuse(f"`{argument}` must be an int, not {reprlib.repr(given)}")
    if int(given) < 1:
        raise misuse(f"`{argument}` must be at least 1, not {given}")
    return int(given)


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Python's warnings, at the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("qoreo", "orchestrator"):
        level, frame = level + 1, frame.f_back
    for diagnostic in dict.fromkeys(diagnostics):
        warnings.warn(render(diagnostic, "warning"), stacklevel=level)


def misuse(message: str, help: str = "") -> UsageError:
    return UsageError(Diagnostic("usage", message, help=help))
