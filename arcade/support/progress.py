"""Lets long work say how far it is, without knowing who listens; and be stopped when its time is up."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from arcade.support.memory import TooManyStatesError

Listener = Callable[[str], None]
_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


def report(status: str) -> None:
    """Say what is being done. Call it a few times a second at least, from the calling thread."""
    listener = _listener.get()
    if listener:
        listener(status)


def reporter() -> Listener:
    """`report`, bound to whoever listens now: for one who is about to listen to its own inner work."""
    return _listener.get() or (lambda _status: None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class OutOfTimeError(TooManyStatesError):
    """Work was stopped, which for its caller is much like a chain that is too large."""


@contextmanager
def within(seconds: float, clock: Callable[[], float] | None = None) -> Iterator[None]:
    """Once the time is up, `report` raises an error."""
    now = clock or time.monotonic
    outer, end = reporter(), now() + seconds

    def listen(status: str) -> None:
        outer(status)
        if now() > end:
            raise OutOfTimeError(f"the time that --seconds allows ran out ({status})")

    with listening(listen):
        yield
