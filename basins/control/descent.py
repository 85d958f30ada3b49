"""Lower a waveform's energy along the boundary of a basin, by sequential quadratic programming."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from basins.control.boundary import Boundary
from basins.control.window import Window

_CONVERGED = 1e-5  # a relative change of the energy. It lies above the error of a threshold
_STAGE_CONVERGED, _STAGE_MARGIN = 2e-3, 1e-2  # the same, and the margin, for a waveform that is only the next guess
_MOST_TRIALS, _MOST_MISSES = 80, 8  # waveforms in one descent, and those of them that have no threshold nearby
_MISSED = 10.0  # the energy that such a one counts as, in units of the guess's, so that the line search turns back
_TIGHTENING = 1.3  # of the limits from stage to stage. A waveform that is clipped by more may lose its threshold
_CHARGES_LEFT = (0.75, 0.5, 0.25)  # of a guess's, from stage to stage
_SAME_VALLEY = 0.99  # the correlation with a minimum, above which a descent would only find that again


class _GivenUp(Exception):
    """A descent has used up its trials, or leads to a minimum that is known."""


def _allowed_multiple(window: Window, values: np.ndarray, strength: float, margin: float) -> np.ndarray | None:
    """Return the multiple that passes its threshold by the `margin`, or by half of that where the limits forbid it."""
    factor = 1 / max(strength / (1 + margin), window.excess(values))
    is_allowed = factor * strength > 1 + margin / 2 and window.has_its_charge(values)
    return np.clip(factor * values, *window.limits) if is_allowed else None


def _minimum(
    boundary: Boundary,
    window: Window,
    guess: np.ndarray,
    margin: float,
    tolerance: float,
    known: Sequence[np.ndarray] = (),
) -> np.ndarray | None:
    """Return the cheapest waveform that switches on the way to a local minimum, if there is any.

    What it lowers is the energy at the threshold, which no factor changes. Steps along the curved boundary then cost
    nothing for leaving it, and so can be long.
    """
    from scipy.optimize import Bounds, minimize  # which is slow to import

    # In these units the Hessian of half the energy is about the identity, with which SLSQP begins.
    unit_energy = window.energy(guess)
    units = np.sqrt(unit_energy / window.weights)
    allowed: list[np.ndarray] = []
    has_missed: list[bool] = []

    @lru_cache(maxsize=1)
    def strength_at(*scaled: float) -> tuple[float, np.ndarray]:
        values = units * scaled
        if any(window.correlation(values, minimum) > _SAME_VALLEY for minimum in known):
            raise _GivenUp
        found = boundary.strength(values)
        has_missed.append(found is None)
        if found and (multiple := _allowed_multiple(window, values, found[0], margin)) is not None:
            allowed.append(multiple)
        if has_missed[0] or len(has_missed) > _MOST_TRIALS or sum(has_missed) > _MOST_MISSES:
            raise _GivenUp
        return (found[0], found[1] * units) if found else (0.0, np.zeros(window.knots))

    def cost(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        strength, gradient = strength_at(*scaled)
        if not strength:
            return _MISSED, gradient
        pull = units * (window.mass @ (units * scaled)) / (unit_energy * strength**2)
        return pull @ scaled / 2, pull - pull @ scaled * gradient / strength

    constraints = [
        {"type": "eq", "fun": lambda z: strength_at(*z)[0] - 1 - margin, "jac": lambda z: strength_at(*z)[1]}
    ]
    if window.charge is not None:
        unit_charge = np.sqrt(unit_energy * window.duration)
        charges, wanted = units * window.weights / unit_charge, window.charge / unit_charge
        constraints.append({"type": "eq", "fun": lambda z: charges @ z - wanted, "jac": lambda _: charges})
    with suppress(_GivenUp):
        minimize(
            cost,
            np.clip(guess, *window.limits) / units,
            jac=True,
            method="SLSQP",
            bounds=Bounds(window.limits[0] / units, window.limits[1] / units),
            constraints=constraints,
            options={"maxiter": _MOST_TRIALS, "ftol": tolerance},
        )
    return min(allowed, key=window.energy, default=None)


def descend(
    boundary: Boundary, guess: np.ndarray, margin: float, known: Sequence[np.ndarray] = ()
) -> np.ndarray | None:
    """Return a local minimum among the allowed waveforms that pass their threshold by a relative `margin`, if any.

    A guess that has too much charge, or passes the limits, is led there in stages. Near a `known` minimum it stops.
    """
    window = boundary.window

    def stages() -> Iterator[Window]:
        if not window.has_its_charge(guess):
            unlimited, charge = replace(window, limits=(-np.inf, np.inf)), window.weights @ guess
            yield from (replace(unlimited, charge=left * charge) for left in _CHARGES_LEFT)
        while (slack := window.excess(guess) / _TIGHTENING) > 1:
            yield replace(window, limits=(slack * window.limits[0], slack * window.limits[1]))

    for stage in stages():
        found = _minimum(boundary, stage, guess, _STAGE_MARGIN, _STAGE_CONVERGED)
        if found is None:
            return None
        guess = found
    return _minimum(boundary, window, guess, margin, _CONVERGED, known)
