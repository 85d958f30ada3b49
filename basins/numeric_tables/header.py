"""These functions find a table's header, and fit its names to the columns of the rows below it."""

import re

from basins.messages.errors import InputError, quote
from basins.numeric_tables.lines import NUMBER, UNITS, WHOLE, Batch, Line, is_value, is_words
from basins.numeric_tables.selection import Options

_NAME_WITH_UNIT = re.compile(r"[^\s(\[]+(?:\s*(?:#[0-9]+|\([^)]*\)|\[[^\]]*\]))*")


def header_line(headings: list[Line], as_written: list[Line]) -> tuple[Line | None, bool]:
    """Return the last heading that is no row of units, or else the last comment, and whether it is a comment."""
    named = [line for line in headings if not UNITS.fullmatch(line.text)]
    named = named or [line for line in headings if re.search(r"\w", line.text)]
    if named:
        return next(line for line in as_written if line.number == named[-1].number), False
    comments = [Line(line.number, line.text.lstrip("#%/ ")) for line in as_written if re.search(r"\w", line.text)]
    comments = [line for line in comments if not UNITS.fullmatch(line.text)]
    return (comments[-1], True) if comments else (None, False)


def _split_header(line: Line, separator: str | None, width: int) -> list[str]:
    """Part a header into `width` names if there is a way. One typed by hand may have a separator of its own."""
    plain = Line(*Batch(*line).without_comments())
    ways = [plain.cells(separator), line.cells(separator)]
    if separator is None:
        ways += [re.split(r"\s{2,}", plain.text.strip()), _NAME_WITH_UNIT.findall(plain.text)]
    ways += [plain.cells(mark) for mark in ",;\t" if mark in plain.text]
    if separator is None:
        ways.append([line.text.strip()])
    return next((names for names in ways if len(names) == width), ways[0])


def column_names(
    line: Line, is_comment: bool, rows: list[Line], separator: str | None, options: Options
) -> tuple[list[str], bool]:
    """Return the columns' names, as far as the header `line` gives them, and whether the first column labels the rows.

    A header that is one name short may lack its last name, or be R's, which has none above the row labels.
    """
    table = [row.cells(separator) for row in rows]
    width = len(table[0])
    names = _split_header(line, separator, width)
    if len(names) == width:
        return names, width > 1 and not names[0] and all(names[1:]) and not is_comment
    if is_comment:
        return [], False
    unshifted = names if separator else []  # between blanks, the words of a title name no columns
    labels = [row[0] for row in table]
    is_quoted = [row.text.lstrip().startswith('"') for row in rows]
    has_split_number = separator == "," and len(names) > 1 and not is_quoted[0] and not is_words(labels[0])
    if len(names) != width - 1 or not table[0][-1] or has_split_number:
        return unshifted, False
    if all(is_quoted) and not any(row.text.rstrip().endswith('"') for row in rows):
        return ["", *names], True
    may_be_labels = len(set(labels)) == len(labels) and all(WHOLE.fullmatch(c) or is_words(c) for c in labels)
    if not may_be_labels or not any(is_value(row[-1]) for row in table):
        return unshifted, False
    matches = options.matching(names, options.column)
    if not matches or isinstance(options.column, int) or options.column == "all":
        return [], False
    if not NUMBER.fullmatch(table[0][matches[0]]) or (len(names) == 1 and labels[0] in ("0", "1")):
        return ["", *names], True
    raise InputError(
        f"line {line.number}: the header {quote(line.text)} has one name fewer than there are columns, so the first "
        f"column may name the rows. Beside file, set column = {matches[0] + 2} if so, or else column = {matches[0] + 1}"
    )
