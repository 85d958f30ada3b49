"""The histogram that a spec's `file` stands for."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from basins.checks import LARGEST, InputError, instance, quote, real, whole
from basins.documents.text_files import local_path, show
from basins.documents.typed_values import number, truth
from basins.histograms.histogram import DEFAULT_BINS, Histogram, bins_of_samples
from basins.messages.progress import say
from sweeps.spec.voltages.formats import read_voltages
from sweeps.spec.voltages.options import Options
from sweeps.spec.voltages.plausibility import doubt_about_end, doubt_about_units

FILE_KEYS = ("file", "bins", "offset", "scale", *(field.name for field in dataclasses.fields(Options)))


def _checked(key: str, value: Any) -> Any:
    """The value of one of the `Options`."""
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
    """From a table's `FILE_KEYS`. It says what it has read, so that a misread file is noticed."""
    given = [field.name for field in dataclasses.fields(Options) if options.get(field.name) is not None]
    how = Options(**{key: _checked(key, options[key]) for key in given})
    offset = real("offset", number("offset", options.get("offset", 0)))
    scale = real("scale", number("scale", options.get("scale", 1)), at_least=1 / LARGEST)
    bins = number("bins", options.get("bins", DEFAULT_BINS))
    path = local_path("file", options["file"], folder)

    samples, source = read_voltages(path, how)
    summary = doubt_about_end(samples) if how.last_line is None else None
    with np.errstate(over="ignore"):  # what overflows is refused as too large
        samples -= offset
        samples /= scale
    histogram = Histogram(*bins_of_samples(samples, bins))

    origin = ", ".join([show(path), *source])
    say(f"Read {len(samples):,} voltages from {origin}: v from {samples[0]:.6g} to {samples[-1]:.6g}.")
    for doubt in filter(None, [summary, doubt_about_units(samples, offset, scale)]):
        say(doubt)
    return histogram
