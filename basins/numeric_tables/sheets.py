"""A sheet of an Excel workbook is read as a table in text, with a line for each row."""

import io
import itertools
import re
import warnings
from collections.abc import Collection
from typing import Any

from basins.messages.errors import InputError, quote
from basins.numeric_tables.lines import NUMBER
from basins.numeric_tables.selection import Options, Table, read_part
from basins.numeric_tables.text import read_text

_ROWS_TO_SEE = 10  # for a grid's width, before the whole sheet is unpacked


def _cell_text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    return "" if value is None else re.sub(r'[\s"]+', " ", str(value))


def _sheets(content: bytes, *, saved_results: bool) -> list[Any]:
    import openpyxl

    sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=saved_results).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state too few rows
    return sheets


def _sheet_text(sheet: Any, decimal: str | None, unsaved: Collection[str] = ()) -> tuple[str, set[str]]:
    """Return a sheet as text, with #N/A for the `unsaved` cells, and the names of the cells that lack a value."""
    lines = []
    blanks = set()
    for row in sheet.rows:
        cells = [_cell_text(cell.value, decimal) for cell in row]
        for i, cell in enumerate(row):
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate"):
                blanks.add(cell.coordinate)
                cells[i] = "#N/A" if cell.coordinate in unsaved else ""
        lines.append("\t".join(cells))
    tabs = max((line.count("\t") for line in lines), default=0)  # a row ends at its last cell
    return "\n".join(line + "\t" * (tabs - line.count("\t")) for line in lines), blanks


def _choose(sheets: list[Any], options: Options) -> Any:
    """Return the sheet that `options` names or counts, or else the only one with numbers."""
    titles = [sheet.title for sheet in sheets]
    key, wanted = ("array", options.array) if options.grid else ("sheet", options.sheet)
    if wanted is None:
        used = [sheet for sheet in sheets if any(NUMBER.fullmatch(str(cell)) for row in sheet.values for cell in row)]
        matches = used or sheets[:1]
        problem = f"it is unclear which sheet holds the {options.quantity.noun}"
    else:
        matches = [sheets[i] for i in options.matching(titles, str(wanted))]
        matches = matches or [sheet for i, sheet in enumerate(sheets, 1) if str(i) == str(wanted)]
        problem = f"there is no sheet {quote(wanted)}"
    if len(matches) != 1:
        raise InputError(f"{problem}. Beside file, set {key} to a number from 1, or a name from {quote(titles)}")
    return matches[0]


def read_workbook(content: bytes, options: Options) -> Table:
    """Read one sheet of a workbook. A formula gives the result that was saved with it, or else counts as #N/A."""
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not bear on the values
        sheets = _sheets(content, saved_results=True)
        sheet = _choose(sheets, options)
        if options.grid:
            first_rows = itertools.islice(sheet.values, _ROWS_TO_SEE)
            options.grid.check_size(*(len(row) - row.count(None) - 1 for row in first_rows))  # one may be a label
        text, blanks = _sheet_text(sheet, options.decimal)
        rows = _sheets(content, saved_results=False)[sheets.index(sheet)].rows if blanks else ()
        formulas = (cell.coordinate for row in rows for cell in row if cell.data_type == "f")
        unsaved = [name for name in formulas if name in blanks]
        if unsaved:
            text, _ = _sheet_text(sheet, options.decimal, set(unsaved))
    try:
        return read_part(f"sheet {quote(sheet.title)}", lambda: read_text(text, options, separator="\t"))
    except InputError as error:
        if not unsaved:
            raise
        raise InputError(
            f"{error}. Formulas without a saved result count as #N/A, and the first is in {unsaved[0]}. "
            "Open the workbook in a spreadsheet and save it, which computes them"
        ) from None
