"""A spec's `file` of measured voltages is read and binned into a histogram."""

import dataclasses
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from basins.checks import LARGEST, InputError, instance, quote, real, whole
from basins.documents.text_files import local_path
from basins.documents.typed_values import number, truth
from basins.histograms.histogram import DEFAULT_BINS, Histogram, bins_of_samples
from basins.messages.progress import say
from basins.numeric_tables.reading import read_table
from basins.numeric_tables.selection import Options, Quantity
from sweeps.spec.voltage_warnings import summary_warning, unit_warning

_OPTION_KEYS = [field.name for field in dataclasses.fields(Options) if field.name not in ("quantity", "grid")]
FILE_KEYS = ("file", "bins", "offset", "scale", *_OPTION_KEYS)
VOLTAGES = Quantity(
    "voltages",
    usual_names=re.compile(r"(v|vm|v_m|voltages?)([\W_]+m?v\W*)?", re.IGNORECASE),
    other_names=re.compile(r"(t|times?)([\W_]+m?s(ec)?\W*)?", re.IGNORECASE),
)


class FromFile(list[float]):
    """These edges or weights of a histogram are stored as a plain list, and remember their file for messages."""

    def __init__(self, values: Iterable[float], file: str) -> None:
        super().__init__(values)
        self.file = file


def read_voltages(path: Path, **options: Any) -> tuple[np.ndarray, list[str]]:
    """Return a file's voltages as one flat array without the missing ones, and phrases that say where they were."""
    table = read_table(path, Options(VOLTAGES, **options))
    is_empty = np.isnan(table.values)
    if is_empty.all():
        raise InputError(f"{', '.join(table.source)} holds no voltages. Give one number on each line")
    return table.values[~is_empty] if is_empty.any() else table.values.ravel(), table.source


def _checked(key: str, value: Any) -> Any:
    """Return the checked value of one of the reader's `Options`."""
    if key == "decimal":
        if not isinstance(value, str) or value not in (".", ","):
            raise InputError(f'decimal must be "." or ",", not {quote(value)}')
    elif key == "transpose":
        return truth(key, value)
    elif key == "array":
        instance(key, value, str, "the name of an array")
    elif not (isinstance(value, str) and (key == "sheet" or (key == "column" and not value.isdecimal()))):
        return whole(key, number(key, value), at_least=1)
    return value


def histogram_from(options: dict[str, Any], folder: Path | None) -> Histogram:
    """Return the histogram that a table's `FILE_KEYS` describe. Say what was read, so that a misreading is noticed."""
    given = {key: _checked(key, options[key]) for key in _OPTION_KEYS if options.get(key) is not None}
    offset = real("offset", number("offset", options.get("offset", 0)))
    scale = real("scale", number("scale", options.get("scale", 1)), at_least=1 / LARGEST)
    bins = number("bins", options.get("bins", DEFAULT_BINS))
    path = local_path("file", options["file"], folder)

    samples, source = read_voltages(path, **given)
    summary = None if "last_line" in given else summary_warning(samples)
    with np.errstate(over="ignore"):  # what overflows is refused as too large
        samples -= offset
        samples /= scale
    histogram = Histogram(*bins_of_samples(samples, bins))

    origin = ", ".join(source).removeprefix("file ")
    say(f"Read {len(samples):,} voltages from {origin}: v from {samples[0]:.6g} to {samples[-1]:.6g}.")
    for warning in filter(None, [summary, unit_warning(samples, offset, scale)]):
        say(warning)
    return histogram
