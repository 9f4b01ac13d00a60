"""A laptop and three lab machines as network namespaces, for the tests that can have them."""

from contextlib import contextmanager

import pytest

from benchmarks import namespaces

ADDRESSES = {"laptop": "10.77.0.1", "lab1": "10.77.0.11", "lab2": "10.77.0.12", "lab3": "10.77.0.13"}


@contextmanager
def hosts():
    try:
        with namespaces.hosts(ADDRESSES) as made:
            yield made
    except namespaces.NoNamespacesError as reason:
        pytest.skip(str(reason))
