"""A table in text is read batch by batch, once its first lines have shown its layout."""

from collections.abc import Iterable

import numpy as np

from basins.messages.errors import InputError, quote
from basins.numeric_tables.grids import read_grid
from basins.numeric_tables.layout import Layout, layout_of
from basins.numeric_tables.lines import NUMBER, Batch, batches, is_words
from basins.numeric_tables.rows import RowReader
from basins.numeric_tables.selection import Options, Table
from basins.numeric_tables.summaries import names_a_statistic, refuse_summaries


def _read_column(body: Iterable[Batch], reader: RowReader, layout: Layout, options: Options) -> None:
    """Read one column. Unless `last_line` says where it ends, refuse rows that sum up the others."""
    table = (row.cells(layout.separator) for row in layout.block.rows)
    first_labels = [cells[layout.label] for cells in table if layout.label is not None and layout.label < len(cells)]
    is_watched = first_labels and options.last_line is None
    last = None
    for batch in body:
        if (labels := reader.read(batch)) and is_watched:
            last = batch, labels
            if names_a_statistic(labels):
                refuse_summaries(*last, first_labels)
    if last:
        refuse_summaries(*last, first_labels)


def _read_rows(body: Iterable[Batch], reader: RowReader, layout: Layout, options: Options) -> list[str]:
    """Read the rows that `column` means with `transpose`, and return their labels. Each may begin with its name."""
    lines = [line for batch in body for line in batch.lines()]
    firsts = [next(line.parts(layout.separator)).cells(layout.separator)[0] for line in lines]
    names = [cell if layout.label == 0 or is_words(cell) else "" for cell in firsts]
    chosen = range(len(lines)) if options.column == "all" else [options.choose(names, range(len(lines)))]
    return [reader.read_whole_row(lines[i], first=bool(names[i])) for i in chosen]


def _check_count(layout: Layout, count: int, options: Options) -> None:
    """Refuse rows that are not as many as the file says, or so few that they are more likely the series."""
    stated = layout.block.row_count
    if stated and options.last_line is None and int(stated.text) * len(layout.chosen) != count:
        raise InputError(
            f"line {stated.number}: {quote(stated.text)} stands alone, but is not the number of rows below it. "
            f"Mend it, or set first_line = {stated.number + 1} beside file"
        )
    if len(layout.chosen) == 1 < len(layout.filled) and not stated and len(layout.names) < len(layout.filled):
        cells = [cell.replace(",", ".") for cell in layout.block.rows[0].cells(layout.separator) if cell]
        if all(map(NUMBER.fullmatch, cells)):
            options.check_orientation(count, np.array(cells, float))


def read_text(text: str, options: Options, separator: str | None = None) -> Table:
    """Read the table in `text`, and find its `separator` unless that is given."""
    if options.grid:
        return read_grid(text, options.grid, separator)
    layout = layout_of(text, options, separator)
    body = (batch.without_comments() for batch in batches(text, layout.block.rows[0].number, options.last_line))
    reader = RowReader(layout, options.decimal)
    names = layout.names[layout.chosen[0] : layout.chosen[-1] + 1]
    labels = []
    source = []
    if options.transpose:
        labels = _read_rows(body, reader, layout, options)
    elif len(layout.chosen) > 1:
        labels = [label.strip() for batch in body for label in reader.read(batch) if label]
    else:
        _read_column(body, reader, layout, options)
        source = [f"column {quote(''.join(names) or layout.chosen[0] + 1)}"] if len(layout.filled) > 1 else []
    values: np.ndarray = np.frombuffer(reader.values)
    _check_count(layout, values.size, options)
    if headings := len(layout.block.headings) + bool(layout.block.row_count):
        source.append(f"below {headings} line{'s' * (headings > 1)} of heading")
    if reader.decimal == "," and options.decimal is None:
        source.append("with decimal commas")
    if len(reader.widths) <= 1:
        values = values.reshape(-1, max(reader.widths | {1}))
    return Table(values, source, labels if any(labels) else (), names)
