"""This module interpolates between the times of a run, where straight lines would cut the corners of a burst.

A burst is sharp in W = πτR − iV only because W has a pole there. The order parameter Z = (1 − W) / (1 + W) passes it at
an even pace, so the run is interpolated in Z.
"""

import numpy as np

_LONGEST_LINE = 0.02  # as a fraction of the range of R or V: a longer one shows as a corner
_MOST_PIECES, _MOST_POINTS = 32, 1_000_000  # into which a line is cut, and that a picture gets
_LONGEST_STEP = 0.5  # a longer step of Z says too little about the way between its ends
_SMOOTH_RATIO = 2.0  # a speed of Z that changes by a greater factor from one step to the next is a jump or a kink


def _smooth_steps(times: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Return whether each step and its two neighbours lie on one well-sampled curve."""
    lengths = np.abs(np.diff(order))
    speeds = np.pad(lengths / np.diff(times), 1, constant_values=np.nan)
    trios = np.lib.stride_tricks.sliding_window_view(speeds, 3)
    return (lengths < _LONGEST_STEP) & (trios.max(axis=1) < _SMOOTH_RATIO * trios.min(axis=1))


def _order_at(at: np.ndarray, times: np.ndarray, order: np.ndarray, is_smooth: np.ndarray) -> np.ndarray:
    """Return Z on the cubic through the four nearest points, and NaN where the step is not smooth."""
    step = np.searchsorted(times, at) - 1
    nodes = np.clip(step[:, None] + np.arange(-1, 3), 0, len(times) - 1)[is_smooth[step]]
    offsets = at[is_smooth[step], None] - times[nodes]
    weights = 1 / offsets
    for shift in (1, 2, 3):
        weights /= np.roll(offsets, shift, axis=1) - offsets
    found = np.full(len(at), np.nan, complex)
    found[is_smooth[step]] = (weights * order[nodes]).sum(axis=1) / weights.sum(axis=1)
    return found


def _relative_steps(values: np.ndarray) -> np.ndarray:
    """Return each step as a fraction of the range, in the population that moves most."""
    ranges = np.fmax.reduce(values) - np.fmin.reduce(values)
    return np.nan_to_num(np.abs(np.diff(values, axis=0)) / ranges).max(axis=1)


def smoothed(
    times: np.ndarray, rates: np.ndarray, voltages: np.ndarray, taus: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the times, rates and voltages, by (time, population), with further points among the run's own."""
    if len(times) < 4 or not np.all(np.diff(times) > 0):
        return times, rates, voltages
    with np.errstate(all="ignore"):  # a run that failed ends in NaN
        means = np.pi * taus * rates - 1j * voltages
        orders = ((1 - means) / (1 + means)).T
        smooth = [_smooth_steps(times, order) for order in orders]
        lengths = np.maximum(_relative_steps(rates), _relative_steps(voltages)) * np.any(smooth, axis=0)
        pieces = np.clip(np.ceil((lengths / _LONGEST_LINE) ** 2), 1, _MOST_PIECES).astype(int)
        if pieces.max() == 1 or pieces.sum() > _MOST_POINTS:
            return times, rates, voltages
        cuts = [np.linspace(times[i], times[i + 1], pieces[i] + 1)[1:-1] for i in np.flatnonzero(pieces > 1)]
        at = np.concatenate(cuts)
        between = np.array([_order_at(at, times, *each) for each in zip(orders, smooth, strict=True)]).T
        curved = (1 - between) / (1 + between)
    straight = np.array([np.interp(at, times, mean) for mean in means.T]).T
    places = np.searchsorted(times, at)
    added = np.where(curved.real >= 0, curved, straight)
    return (
        np.insert(times, places, at),
        np.insert(rates, places, added.real / (np.pi * taus), axis=0),
        np.insert(voltages, places, -added.imag, axis=0),
    )
