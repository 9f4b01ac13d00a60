"""Copies a caller's functions, lambdas and closures included, for other processes of the same user."""

import io
import os
import pickle
import pkgutil
import random
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from functools import lru_cache
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped, unused-ignore]
import numpy as np

_SHARED = ("random:_inst", "numpy.random.mtrand:_rand")  # the generators behind those modules' functions
_CACHED: Any = type(lru_cache(len))
_FRESH: dict[type, Any] = {
    random.Random: random.Random,
    random.SystemRandom: random.SystemRandom,
    np.random.RandomState: np.random.RandomState,
    np.random.Generator: np.random.default_rng,
}


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc, unused-ignore]
    def reducer_override(self, value: Any) -> Any:
        if type(value) is _CACHED and value.__module__ == "__main__":  # it would go by a name that only we know
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) not in _FRESH:
            return super().reducer_override(value)
        # With copies of one random generator, all actors and all runs would draw the same numbers.
        for name in _SHARED:
            if value is pkgutil.resolve_name(name):
                return pkgutil.resolve_name, (name,)
        return _FRESH[type(value)], ()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _is_importable(module: ModuleType) -> bool:
    """Not so a module that was loaded from its path."""
    file, parts = getattr(module, "__file__", None), module.__name__.split(".")
    return not file or any(file.startswith(os.path.abspath(os.path.join(folder, *parts))) for folder in sys.path)


def pack(functions: Mapping[str, object]) -> bytes:
    """A function of an importable module goes by its name, so the places to look for modules go along."""
    homes = {each.__module__ for each in functions.values() if isinstance(each, FunctionType)}
    with ExitStack() as stack:
        for name in homes & sys.modules.keys() - cloudpickle.cloudpickle.list_registry_pickle_by_value():
            if not _is_importable(module := sys.modules[name]):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(packed := io.BytesIO()).dump(functions)
    return pickle.dumps((sys.path, packed.getvalue()))


def unpack(data: bytes) -> Any:
    folders, packed = pickle.loads(data)
    sys.path += [folder for folder in folders if folder not in sys.path]
    return pickle.loads(packed)
