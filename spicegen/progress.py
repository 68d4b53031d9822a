"""Long work says how far it has come, to whoever listens. A listener that raises an exception stops the work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Progress(NamedTuple):
    text: str
    done: float | None = None
    """From 0 to 1, where that is known."""
    refused: bool = False
    """The text is the cause of a refusal, whose remedies are still being worked out."""


_LISTENER: ContextVar[Callable[[Progress], object] | None] = ContextVar("listener", default=None)


def announce(progress: Progress) -> None:
    if listener := _LISTENER.get():
        listener(progress)


@contextmanager
def listening(listener: Callable[[Progress], object] | None) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)
