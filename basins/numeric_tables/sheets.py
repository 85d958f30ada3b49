"""A sheet of an Excel workbook is read as a table in text, with a line for each row."""

import io
import re
import warnings
from typing import Any

from basins.messages.errors import InputError, quote
from basins.numeric_tables.lines import NUMBER
from basins.numeric_tables.selection import Options, Table, read_part
from basins.numeric_tables.text import read_text


def _cell_text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    return "" if value is None else re.sub(r'[\s"]+', " ", str(value))


def _sheet_text(sheet: Any, decimal: str | None) -> str:
    lines = ["\t".join(_cell_text(value, decimal) for value in row) for row in sheet.values]
    tabs = max((line.count("\t") for line in lines), default=0)  # a row ends at its last cell
    return "\n".join(line + "\t" * (tabs - line.count("\t")) for line in lines)


def _choose(sheets: list[Any], options: Options) -> Any:
    """Return the sheet that `options` names or counts, or else the only one with numbers."""
    titles = [sheet.title for sheet in sheets]
    if options.sheet is None:
        used = [sheet for sheet in sheets if any(NUMBER.fullmatch(str(cell)) for row in sheet.values for cell in row)]
        matches = used or sheets[:1]
        problem = f"it is unclear which sheet holds the {options.quantity.noun}"
    else:
        matches = [sheets[i] for i in options.matching(titles, str(options.sheet))]
        matches = matches or [sheet for i, sheet in enumerate(sheets, 1) if str(i) == str(options.sheet)]
        problem = f"there is no sheet {quote(options.sheet)}"
    if len(matches) != 1:
        raise InputError(f"{problem}. Beside file, set sheet to a number from 1, or a name from {quote(titles)}")
    return matches[0]


def read_workbook(content: bytes, options: Options) -> Table:
    """Read one sheet of a workbook. A formula gives the value that was saved with it."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not bear on the values
        sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state too few rows
        sheet = _choose(sheets, options)
        text = _sheet_text(sheet, options.decimal)
    return read_part(f"sheet {quote(sheet.title)}", lambda: read_text(text, options, separator="\t"))
