"""This module lets long work be cancelled: the work calls `check_in`, and a poll may then raise."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Poll = Callable[[], None]  # called every few hundredths of a second; it may raise to end the work


def carry_on() -> None:
    """Do nothing, as the poll of work that cannot be cancelled."""


_poll: ContextVar[Poll] = ContextVar("poll", default=carry_on)


@contextmanager
def polling(poll: Poll) -> Iterator[None]:
    """Have all work of this thread within the block call `poll`."""
    token = _poll.set(_poll.get() if poll is carry_on else poll)
    try:
        yield
    finally:
        _poll.reset(token)


def is_polled() -> bool:
    """Tell whether this thread's work is part of a larger one, which shows its own progress."""
    return _poll.get() is not carry_on


def check_in() -> None:
    _poll.get()()
