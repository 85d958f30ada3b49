"""This module shows progress bars and messages, on standard error or in a notebook."""

import contextlib
import sys
import warnings
from typing import Any

_SMOOTHING = 0.05  # the weight of the latest speed in the time left: chunks differ much, and end in bursts
_LOG_EVERY = 5  # seconds
_STOPWATCH_DELAY = 2  # seconds, within which nobody wonders whether work goes on


class _Log:
    """This file writes to standard error, which may be closed or over its quota without ending the work."""

    encoding = "ascii"

    def write(self, text: str) -> None:
        with contextlib.suppress(OSError, AttributeError, ValueError):
            sys.stderr.write(text)
            sys.stderr.flush()


def _live() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def _tqdm() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets a text bar, which is no cause for alarm
        from tqdm.auto import tqdm
    return tqdm


def progress_bar(name: str, total: float, *, show: bool, unit: str = "", **options: Any) -> Any:
    """Return a tqdm bar with the time left. A log file gets a line every few seconds only."""
    counts = f"{{n:,}}/{{total:,}} {unit}, " if unit else ""
    layout = "{desc}: {percentage:3.0f}%|{bar}| " + counts + "{elapsed} spent, {remaining} left"
    options |= {"miniters": 0, "smoothing": _SMOOTHING}
    if not _live():
        options |= {"mininterval": _LOG_EVERY, "file": _Log()}
    return _tqdm()(desc=name, total=total, disable=not show, bar_format=layout, **options)


def stopwatch(name: str) -> Any:
    """Return a tqdm bar of the time spent alone. It shows only in a terminal or notebook, and vanishes at the end."""
    options = {"bar_format": "{desc}: {elapsed} spent", "miniters": 0, "mininterval": 1, "delay": _STOPWATCH_DELAY}
    return _tqdm()(desc=name, disable=not _live(), leave=False, **options)


def say(message: str) -> None:
    """Tell the user something, without tearing a bar."""
    _tqdm().write(message, file=sys.stderr if _live() else _Log())
