"""What the replay raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class ReplayError(Exception):
    """A bug in Qoreo, never a mistake of the user's."""


def require(fact: object, otherwise: str) -> None:
    if not fact:
        raise ReplayError(otherwise)


@contextmanager
def checking(place: str, subject: object = None) -> Iterator[None]:
    """Says where a failure happened."""
    try:
        yield
    except ReplayError as error:
        raise ReplayError(f"{place}{'' if subject is None else f', {subject}'}: {error}") from None
