"""Copies a caller's functions, lambdas and closures included, for other processes of the same user."""

import io
import pickle
import pkgutil
import random
import sys
from typing import Any

import cloudpickle  # type: ignore[import-untyped, unused-ignore]
import numpy as np

_SHARED = ("random:_inst", "numpy.random.mtrand:_rand")  # the generators behind those modules' functions
_FRESH: dict[type, Any] = {
    random.Random: random.Random,
    random.SystemRandom: random.SystemRandom,
    np.random.RandomState: np.random.RandomState,
    np.random.Generator: np.random.default_rng,
}


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc, unused-ignore]
    def reducer_override(self, value: Any) -> Any:
        """With copies of one random generator, all actors and all runs would draw the same numbers."""
        if type(value) not in _FRESH:
            return super().reducer_override(value)
        for name in _SHARED:
            if value is pkgutil.resolve_name(name):
                return pkgutil.resolve_name, (name,)
        return _FRESH[type(value)], ()


def pack(functions: object) -> bytes:
    """A function of an importable module goes by its name, so the places to look for modules go along."""
    _Pickler(packed := io.BytesIO()).dump(functions)
    return pickle.dumps((sys.path, packed.getvalue()))


def unpack(data: bytes) -> Any:
    folders, packed = pickle.loads(data)
    sys.path += [folder for folder in folders if folder not in sys.path]
    return pickle.loads(packed)
