"""Keeps Ctrl-C from falling into the middle of work that must be whole."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def on_interrupt(action: Callable[[int], None]) -> Iterator[None]:
    """Calls `action` with each signal that would have raised KeyboardInterrupt."""
    taken = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                handler = signal.getsignal(number)
                if handler is signal.default_int_handler or (number == signal.SIGINT and callable(handler)):
                    taken[number] = handler
                    signal.signal(number, lambda came, _: action(came))
        yield
    finally:
        for number, handler in taken.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect when the block has ended."""
    came: list[int] = []
    try:
        with on_interrupt(came.append):
            yield
    finally:
        if came:
            signal.raise_signal(came[0])
