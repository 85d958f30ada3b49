"""These functions warn of voltages whose units may be mixed up, or whose last values may sum up the others."""

from decimal import Decimal

import numpy as np

_FAR_VOLTAGE = 10  # rest and threshold lie near v = ±1, and a neuron beyond ±10 is within 0.1 time units of its spike
_IN_VOLTS = (-0.12, -0.02)  # where a membrane's voltage mostly lies
_LEAST_MILLIVOLTS = 5  # an offset of this size is not in volts
_BULK = 0.1  # the fraction at each end that is left out, since spikes reach anywhere

_LAST_ROWS = 5  # among which a summary is sought: a mean may have a deviation, an error and a count below it
_FEWEST_SUMMED = 3  # the mean of two is met by any three values in even steps
_MOST_SUMMED = 100_000  # among more, a few stray values weigh nothing
_COINCIDENCE = 0.01  # of the deviation. A voltage with so fine a last digit meets the mean in under 1 of 250 files
_ROUNDING = 1e-12  # relative, of a sum that another program took in another order


def _statistic_of(above: np.ndarray, value: float) -> str | None:
    """Return "mean" or "sum" if `value` is that of those `above` to its last digit, and hardly by chance."""
    digit = 10.0 ** min(int(Decimal(repr(value)).normalize().as_tuple().exponent), 0)
    if digit > _COINCIDENCE * above.std() or value in above:  # a recording's levels recur
        return None
    statistics = {"mean": above.mean(), "sum": above.sum()}
    slack = digit / 2 + _ROUNDING * abs(value)
    return next((name for name, exact in statistics.items() if abs(value - exact) <= slack), None)


@np.errstate(all="ignore")  # what overflows is refused later, as too large
def summary_warning(values: np.ndarray) -> str | None:
    """Return a warning if one of the last `values`, in the file's order and unit, sums up those above it."""
    if len(values) > _MOST_SUMMED:
        return None
    for count in range(max(len(values) - _LAST_ROWS, _FEWEST_SUMMED), len(values)):
        value = values.item(count)
        if name := _statistic_of(values[:count], value):
            return (
                f"Warning: value {count + 1:,} of {len(values):,}, {value:g}, is the {name} of those above it. "
                "If it is no voltage, remove it and any below it, or end a table with last_line beside file."
            )
    return None


def unit_warning(scaled: np.ndarray, offset: float, scale: float) -> str | None:
    """Return a warning if the sorted voltages `scaled` lie far from rest and threshold, or seem to be in volts."""
    margin = int(_BULK * len(scaled))
    low, high = scaled[margin], scaled[-1 - margin]
    median = scaled[len(scaled) // 2]
    raw_low, raw_high = offset + scale * low, offset + scale * high
    is_small = max(abs(raw_low), abs(raw_high)) <= -_IN_VOLTS[0]
    is_like_volts = _IN_VOLTS[0] <= raw_low and raw_high <= _IN_VOLTS[1]
    if is_small and abs(offset) >= _LEAST_MILLIVOLTS:
        keys = f"offset = {offset / 1000:g} and scale = {scale / 1000:g}"
        cause = f"The file seems to be in volts, and offset in mV. If so, set {keys}"
    elif is_like_volts and scale >= 1:
        cause = "The file seems to be in volts. If so, give offset and scale in volts too"
    elif abs(median) > _FAR_VOLTAGE:
        cause = (
            "Rest and threshold lie near v = -1 and 1. Check column, and that offset and scale are in the file's unit"
        )
    else:
        return None
    return f"Warning: these voltages are implausible, with most v between {low:.4g} and {high:.4g}. {cause}."
