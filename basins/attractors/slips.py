"""Show that a run slips past a locking, without waiting for the thousands of periods that one slip may take.

Beside a tongue, a run nearly closes after some periods, and the gap that is left creeps along a closed curve. So it
can leap ahead along that gap, and then relax onto the curve again. No leap is so long that the creeping could have
stopped within it. Once the run passes a point at which it has been, the whole curve holds no cycle: it is a torus.
"""

from typing import NamedTuple

import numpy as np

from basins.attractors.locked_cycles import closing_gaps
from basins.attractors.table import OUTLINE
from basins.attractors.unlocked import TORUS_TOLERANCE
from basins.dynamics.batches import Points
from basins.dynamics.linear_algebra import dot, length
from basins.vector_field.field import FAIR, VectorField

_MOST_PERIODS, _LEG = 64, 96  # of the drive: after which a run may nearly close, and for which it relaxes after a leap
_MOST_LEGS, _MOST_LONG_LEGS = 100, 8  # and of those without need of a leap, more of which mean a quick slip
_LONGEST_LEAP, _OF_SPACING = 0.1, 0.15  # as a scaled distance, and as a fraction of the way to the next point
_OF_STOPPING = 0.7  # the longest leap, as a fraction of the way in which the creeping would stop at its present rate
_GROWTH = 3.0  # from one leg to the next. The first has no leap, since nothing is known of how the creeping changes
_SHORTEST_SLIP = 3.0  # of the longest leaps. A run that only wavers about its start has not slipped
_STRAIGHT = 0.7  # the least cosine between the gaps of two legs
_BESIDE_CHORD = 0.1  # of a leg's length: a point that is no further from its chord has been passed
_FAINT, _NOISE = 3e-5, 1e-7  # scaled gaps: one that needs a finer tolerance, and one that even that cannot follow


class Slips(NamedTuple):
    """Each row is a run that has slipped once."""

    origin: np.ndarray
    outline: np.ndarray  # evenly in time over the slip
    periods: np.ndarray  # that an average needs: all of an abrupt slip, which short runs would miss


def _passes(targets: np.ndarray, chords: np.ndarray) -> np.ndarray:
    """Tell whether each chord passes one of its targets, which lie by (run, any, coordinate) from its beginning."""
    fractions = dot(targets, chords[:, None]) / dot(chords, chords)[:, None]
    is_beside = length(targets - fractions[..., None] * chords[:, None]) < _BESIDE_CHORD * length(chords)[:, None]
    return np.any(is_beside & (fractions > 0) & (fractions <= 1), axis=1)


def _outlines(path: list[np.ndarray], times: list[np.ndarray], runs: np.ndarray) -> np.ndarray:
    passed = np.array(times)[:, runs].T
    wanted = passed[:, -1:] * (np.arange(OUTLINE) + 0.5) / OUTLINE
    return np.array(path)[np.abs(passed[:, None] - wanted[..., None]).argmin(axis=2), runs[:, None]]


def slips_of(field: VectorField, starts: Points) -> Slips:
    """Return those of some runs, whose transients are over, that creep on round a closed curve."""
    model_index, every = starts.model_index, np.arange(len(starts.point))
    images = field.iterates(*starts, 2 * _MOST_PERIODS, tolerance=FAIR)[1]
    images[..., -1] = 0
    point = images[:, -1].copy()
    gaps = closing_gaps(field, images, Points(point, model_index))
    periods, is_earlier = 1 + gaps.argmin(axis=1), np.arange(_MOST_PERIODS) < gaps.argmin(axis=1)[:, None]
    longest = np.minimum(_OF_SPACING * gaps.min(axis=1, where=is_earlier, initial=np.inf), _LONGEST_LEAP)
    targets = np.where(
        np.arange(_MOST_PERIODS)[:, None] < periods[:, None, None], images[:, : -1 - _MOST_PERIODS : -1], np.nan
    )
    gap, leap = point - images[every, -1 - periods], np.zeros(len(every))
    path, times = [point.copy()], [np.zeros(len(every))]
    travelled, long_legs = np.zeros((2, len(every)))
    has_slipped, active = np.zeros(len(every), bool), every[gaps.min(axis=1) < longest]
    for _ in range(_MOST_LEGS):
        if not len(active):
            break
        scales, own_periods = field.scales(point[active], model_index[active]), periods[active]
        speed, laps = length(gap[active] / scales), _LEG // own_periods
        skipped = np.maximum(leap[active] / speed - laps, 0)
        leapt, duration = point[active] + skipped[:, None] * gap[active], laps * own_periods
        limits = {"deadline": duration * field.drive_periods[model_index[active]]}
        limits["tolerance"] = np.where(speed < _FAINT, FAIR / 100, TORUS_TOLERANCE)
        images = np.hstack([leapt[:, None], field.iterates(leapt, model_index[active], _LEG, **limits)[1]])
        images[..., -1] = 0
        end, before = (images[np.arange(len(active)), each] for each in (duration, duration - own_periods))

        chord, new_gap = (end - point[active]) / scales, (end - before) / scales
        is_straight = dot(new_gap, gap[active] / scales) > _STRAIGHT * length(new_gap) * speed
        is_creeping = np.where(skipped > 0, is_straight, True) & (length(new_gap) > _NOISE)
        travelled[active] += length(chord)
        is_short = length(chord) < 2 * longest[active]
        long_legs[active] += ~is_short
        is_near = is_short & (travelled[active] > _SHORTEST_SLIP * longest[active])
        has_slipped[active] = (
            is_creeping & is_near & _passes((targets[active] - point[active, None]) / scales[:, None], chord)
        )
        stopping = length(chord) * length(new_gap) / length(new_gap - gap[active] / scales)
        leap[active] = np.minimum.reduce([_OF_STOPPING * stopping, _GROWTH * length(chord), longest[active]])
        point[active], gap[active] = end, end - before
        path.append(point.copy())
        times.append(times[-1].copy())
        times[-1][active] += (skipped + laps) * own_periods
        active = active[is_creeping & ~has_slipped[active] & (long_legs[active] < _MOST_LONG_LEGS)]
    slipped, averaged = every[has_slipped], np.where(long_legs > 0, times[-1], _LEG)
    return Slips(slipped, _outlines(path, times, slipped), averaged[slipped])
