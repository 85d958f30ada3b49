"""Where the block of numbers begins, below any titles, settings and header."""

import re
from collections import Counter
from typing import NamedTuple, NoReturn

from basins.checks import InputError, quote
from sweeps.spec.voltages.cells import UNITS, WHOLE, is_number, is_value, is_words
from sweeps.spec.voltages.columns import matching
from sweeps.spec.voltages.lines import Line, split
from sweeps.spec.voltages.options import Options

_DATE = re.compile(r"([0-9]{4}([-/.][0-9]{1,2}){2}|([0-9]{1,2}[-/.]){2}[0-9]{4})([ T][0-9]+:[0-9:.]+)?")
_ENDS_IN_VALUE = re.compile(r"(?<![0-9.])(?<![0-9],)([0-9]*\.[0-9]+|[0-9]+,[0-9]+|(?<!\w)-[0-9]+)\W*$")
_AXON = re.compile(r"ATF\s+[0-9.]+\s*")
_TITLE = re.compile(
    r"cell|neuron|trace|sweep|trial|channel|recording|experiment|animal|mouse|slice|table", re.IGNORECASE
)


class Block(NamedTuple):
    headings: list[Line]
    rows: list[Line]
    promise: Line | None = None  # a line above the rows that gives their number, as NEURON writes


class _Shape(NamedTuple):
    width: int
    lead: int  # the place of the first number
    is_labelled: bool  # words come before it


def _trimmed(line: Line, separator: str | None) -> list[str]:
    cells = split(line, separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _shape(cells: list[str]) -> _Shape:
    lead = next((i for i, cell in enumerate(cells) if is_number(cell)), 0)
    return _Shape(len(cells), lead, any(map(is_words, cells[:lead])))


def _is_row(line: Line, separator: str | None, shape: _Shape) -> bool:
    """Whether it belongs to a block of that shape. A row with a typo does, so that it is refused and not skipped."""
    cells = _trimmed(line, separator)
    whole = line.text.strip(' \t;,"')
    if set(cells) <= {"", "-"} or _DATE.fullmatch(whole):
        return False
    if not any(map(is_words, cells)):
        return True
    if separator is None and len(cells) != shape.width:
        return is_value(whole)
    if shape.lead >= len(cells) or any(map(is_words, cells[: shape.lead])) > shape.is_labelled:
        return False
    return is_value(cells[shape.lead]) and not UNITS.fullmatch(line.text)


def _after_settings(lines: list[Line], separator: str | None, options: Options) -> int:
    """The place of a header that names the voltages, if an empty line parts it from settings such as `gain,20`."""
    wanted = options.column if isinstance(options.column, str) else None
    for i, line in enumerate(lines):
        cells = _trimmed(line, separator)
        if not any(map(is_words, cells[:1])):
            break
        if i and line.number > lines[i - 1].number + 1 and matching(cells, wanted) and all(map(is_words, cells)):
            return i
    return 0


def _refuse(line: Line) -> NoReturn:
    raise InputError(
        f"line {line.number}: {quote(line.text)} may be a heading, or hold a voltage. Beside file, set "
        f"first_line = {line.number + 1} to skip it, or first_line = {line.number} to keep it"
    )


def _is_odd_row(line: Line, separator: str | None, shape: _Shape) -> bool:
    """Whether it would be a row but for one cell, as are `ctrl,-60` among numbered rows, `a,about -60` and `a,`."""
    cells = split(line, separator)
    if shape.width == 1 or len(cells) < shape.width:
        return False
    has_gap = shape.is_labelled and not cells[shape.lead] and bool(cells[0]) and not UNITS.fullmatch(line.text)
    return has_gap or any(is_number(cell) or _DATE.fullmatch(cell) or _ENDS_IN_VALUE.search(cell) for cell in cells)


def _first_row(lines: list[Line], top: int, separator: str | None, shape: _Shape) -> int:
    """Its place among `lines`, from `top` on."""
    start = next((i for i in range(top, len(lines)) if _is_row(lines[i], separator, shape)), len(lines))
    if not top < start < len(lines):
        return start
    header = start - 1
    while header > top and _is_odd_row(lines[header], separator, shape):
        header -= 1
    names = _trimmed(lines[header], separator)
    is_header = len(names) == shape.width and all(map(is_words, names[1:]))
    if header < start - 1 and is_header and lines[header + 1].number == lines[header].number + 1:
        if not shape.is_labelled and not _ENDS_IN_VALUE.search(lines[header + 1].text):
            _refuse(lines[header + 1])  # "gain,20" may be a setting
        return header + 1
    above = lines[start - 1]
    fits = len(_trimmed(above, separator)) == shape.width and lines[start].number == above.number + 1
    if (fits or shape.width == 1) and _ENDS_IN_VALUE.search(above.text) and not _DATE.search(above.text):
        _refuse(above)
    return start


def _stands_out(table: list[list[str]]) -> tuple[bool, bool]:
    """Whether the first row ends in the only whole number of its column, and whether in one far from the others."""
    below = [row[-1] for row in table[1:] if row and is_number(row[-1])]
    if not below or not table[0] or not WHOLE.fullmatch(table[0][-1]):
        return False, False
    values = [float(cell.replace(",", ".")) for cell in below]
    reach = max(values) - min(values)
    is_far = len(values) > 1 and not min(values) - reach <= int(table[0][-1]) <= max(values) + reach
    return not any(map(WHOLE.fullmatch, below)), is_far


def _is_numbered_title(table: list[list[str]]) -> bool:
    """Whether the first row is such as `Cell 3`, above rows that have other names."""
    first, *others = table
    if len(first) != 2 or not _TITLE.fullmatch(first[0]) or not first[1].isdecimal():
        return False
    return not any(row and _TITLE.fullmatch(row[0]) for row in others)


def find_block(lines: list[Line], sure: list[Line], separator: str | None, options: Options) -> Block:
    """The rows begin at the first of `lines` that has the shape of those that are `sure` to be rows."""
    if options.first_line is not None:
        start = sum(line.number < options.first_line for line in lines)
        return Block(lines[:start], lines[start:])
    shape = Counter(_shape(_trimmed(line, separator)) for line in reversed(sure)).most_common(1)[0][0]
    top = 2 if _AXON.fullmatch(lines[0].text) else _after_settings(lines, separator, options)  # Axon's has two counts
    start = _first_row(lines, top, separator, shape)
    headings = lines[:start]
    rows = lines[start:]
    if len(rows) < 2:
        return Block(headings, rows)
    table = [_trimmed(row, separator) for row in rows]
    first = table[0]
    if len(first) == 1 < shape.width and WHOLE.fullmatch(first[0]) and (headings or options.column != "all"):
        return Block(headings, rows[1:], promise=rows[0])
    if _is_numbered_title(table):
        _refuse(rows[0])
    if headings:
        return Block(headings, rows)
    counting = [str(i) for i in range(len(first))]  # how pandas heads columns that have no names
    if first == ["", *counting[:-1]] and all(row and row[0] for row in table[1:]):
        return Block(rows[:1], rows[1:])
    is_only_whole, is_far = _stands_out(table)
    is_set_apart = rows[1].number > rows[0].number + 1
    is_like_a_title = shape.is_labelled and is_far + is_only_whole + is_set_apart >= 2
    if is_like_a_title or (first == counting and (is_only_whole or is_far)):
        _refuse(rows[0])
    return Block(headings, rows)
