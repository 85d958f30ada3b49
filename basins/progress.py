"""Progress bars and messages, on standard error or in a notebook."""

import sys
import warnings
from typing import Any


def _tqdm() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets a text bar, which is no cause for alarm
        from tqdm.auto import tqdm
    return tqdm


def progress_bar(name: str, total: float, *, show: bool, unit: str = "", **options: Any) -> Any:
    """A tqdm bar with the time left. A log file gets a line every few seconds only."""
    live = "ipykernel" in sys.modules or sys.stderr.isatty()
    counts = f"{{n:,}}/{{total:,}} {unit}, " if unit else ""
    layout = "{desc}: {percentage:3.0f}%|{bar}| " + counts + "{elapsed} spent, {remaining} left"
    options |= {"mininterval": 0.1 if live else 5, "miniters": 0, "smoothing": 0.05}
    return _tqdm()(desc=name, total=total, disable=not show, bar_format=layout, **options)


def say(message: str) -> None:
    """Tell the user something, without tearing a bar."""
    _tqdm().write(message, file=sys.stderr)
