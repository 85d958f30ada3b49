"""Which columns of a table hold the voltages."""

import re
from collections.abc import Sequence

import numpy as np

from basins.checks import InputError, quote
from sweeps.spec.voltages.options import Options

_VOLTAGE_NAME = re.compile(r"(v|vm|v_m|voltages?)([\W_]+m?v\W*)?", re.IGNORECASE)
_TIME_NAME = re.compile(r"(t|times?)([\W_]+m?s(ec)?\W*)?", re.IGNORECASE)
_FEW_ROWS = 10  # fewer are more likely the channels of a recording than its samples
_EVEN = 0.01  # of a step: times that were rounded for writing differ by so much


def is_voltage_name(name: str) -> bool:
    return bool(_VOLTAGE_NAME.fullmatch(name))


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name))


def _spelling(name: str) -> str:
    return " ".join(name.casefold().split())


def matching(names: Sequence[str], wanted: str | None) -> list[int]:
    """The places of the name `wanted`, in another case if need be, or else of the usual names of a voltage."""
    if wanted is None:
        return [i for i, name in enumerate(names) if is_voltage_name(name)]
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if _spelling(name) == _spelling(wanted)]


def choose(names: Sequence[str], candidates: Sequence[int], column: int | str | None) -> Sequence[int]:
    """Those of the `candidates` that `column` means. All count from 0, but `column` from 1."""
    if column == "all":
        return candidates
    matches = [column - 1] if isinstance(column, int) else matching(names, column)
    if column is None and not matches and len(candidates) == 1:
        matches = [i for i in candidates if i >= len(names) or not is_time_name(names[i])]
    empty = [i for i in matches if i < len(names) and i not in candidates]
    matches = [i for i in matches if i in candidates]
    if len(matches) == 1:
        return matches
    problem = "it is unclear which column holds the voltages"
    if column is not None:
        problem = f"there is no one column {quote(column)} with values"
    if empty and not matches:
        problem = f"column {quote(names[empty[0]] or empty[0] + 1)} is empty, so {problem}"
    listed = f", a name from {quote(list(names))}" if any(names) else ""
    raise InputError(f'{problem}. Beside file, set column to a number from 1{listed} or "all"')


def check_upright(rows: int, first_row: np.ndarray, options: Options) -> None:
    """Refuse to take one column of a table without names whose rows look like the series, as in `array([t, v])`."""
    columns = len(first_row)
    if options.transpose is not None or options.column == "all" or columns <= rows:
        return
    steps = np.diff(first_row.astype(float))
    begins_with_times = len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=_EVEN, atol=0)
    if begins_with_times or (rows < _FEW_ROWS and columns > 2 * rows):
        raise InputError(
            f"its shape is ({rows}, {columns}), so the voltages may be a row. Beside file, set transpose = true "
            'to let column count the rows, or transpose = false, or column = "all"'
        )
