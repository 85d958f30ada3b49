"""The attractors of one model, as users see them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from basins.attractors.batches import take
from basins.attractors.diagnosis import why_none
from basins.attractors.features import feature_values, signals_at
from basins.attractors.invariant_sets import CHAOS, CYCLE, FIXED_POINT, Sets
from basins.attractors.landscape import Landscapes
from basins.attractors.manifold import Manifold, values_at
from basins.attractors.recent import landscape_of
from basins.attractors.survey import points_at
from basins.checks import real
from basins.circuits.any_model import NEURONS, SYNAPSE, AnyModel, check_noisy
from basins.circuits.model import Model
from basins.circuits.state import State
from basins.dynamics.solver import check_seeds
from basins.formulas.syntax import parse
from basins.formulas.tree import Feature
from basins.messages.errors import InputError, choices, quote

UNFINISHED = (
    "the search for cycles, tori and chaos could not finish, so an attractor may be missing. That happens at a "
    "bifurcation, and where a variable or synapse is very slow or very fast, drifts for ever, or is conserved. "
    "Try moderate time constants, or a definition in place of a variable that follows from the others"
)


class _Place:
    """One row of a model's landscape."""

    def __init__(self, model: AnyModel, landscape: Landscapes, row: int) -> None:
        self.model = model
        self.sizes = landscape.traits.sizes
        self.sets: Sets = take(landscape.sets, [row])

    def manifold(self) -> Manifold:
        manifold = Manifold(self.model)
        manifold.sizes = self.sizes
        return manifold

    def points(self, phases: np.ndarray) -> np.ndarray:
        return points_at(self.manifold(), self.sets, np.zeros(len(phases), int), phases)

    def summaries(self, summary: str, names: list[str]) -> dict[str, float]:
        features = [Feature(summary, parse(name)) for name in names]
        values = feature_values(self.manifold(), self.sets, features)
        return {name: values[feature].item() for name, feature in zip(names, features, strict=True)}

    def of_first_rate(self, summary: str) -> float:
        name = "R" if isinstance(self.model, Model) else f"R_{next(iter(self.model.populations))}"
        return self.summaries(summary, [name])[name]


class _Means(dict[str, float]):
    def __missing__(self, name: str) -> float:
        raise Missing(f"there is no mean of {quote(name)}. {choices(name, self)}")


class _Attractor:
    kind: ClassVar[str]
    _place: _Place

    def at(self, phase: float = 0.0) -> Any:
        """The whole state at `phase`, in radians: a model's `State` or a circuit's dict. Only a cycle has phases."""
        manifold = self._place.manifold()
        point = self._place.points(np.array([real("phase", phase)]))
        values = values_at(manifold.circuit, point[0].tolist())
        if not manifold.is_model:
            return values
        pulse = signals_at(manifold, point[None], np.zeros(1, int))["P"].item()
        return State(values[NEURONS], values.get(SYNAPSE, pulse))

    @cached_property
    def mean(self) -> Mapping[str, float]:
        """Time averages of the rates, voltages, mean pulses, variables and definitions, by their names in formulas."""
        wiring = self._place.manifold().equations.wiring
        names = [*wiring.inputs, *(name for name in wiring.definitions if name not in wiring.constants)]
        if isinstance(self._place.model, Model):
            names = [name for name in names if NEURONS not in name]
        return _Means(self._place.summaries("mean", names))


@dataclass(frozen=True)
class FixedPoint(_Attractor):
    """A stable asynchronous state, with the first population's rate `R` and voltage `V`, and the `eigenvalues`.

    >>> low = find_attractors(Model())["low"]
    >>> round(low.R, 6), round(low.V, 6)
    (0.049157, -0.809428)
    """

    kind: ClassVar[str] = "fixed_point"
    R: float
    V: float
    eigenvalues: tuple[complex, ...]
    _place: _Place = field(repr=False, compare=False)


@dataclass(frozen=True)
class Cycle(_Attractor):
    """A stable oscillation of the least `period`. Its phase runs evenly in time, from 0 at the deepest trough of R.

    In a circuit, R is the first population's rate.

    >>> cycle = find_attractors(Model(g=0.35))["cycle"]
    >>> round(cycle.period, 5), round(cycle.R_min, 4), round(cycle.R_max, 4)
    (4.37239, 0.2346, 1.0236)
    """

    kind: ClassVar[str] = "cycle"
    period: float
    _point: tuple[float, ...] = field(repr=False)
    _place: _Place = field(repr=False, compare=False)

    @cached_property
    def R_min(self) -> float:
        """The least firing rate."""
        return self._place.of_first_rate("min")

    @cached_property
    def R_max(self) -> float:
        """The greatest firing rate."""
        return self._place.of_first_rate("max")


@dataclass(frozen=True)
class Torus(_Attractor):
    """Oscillations whose periods never lock."""

    kind: ClassVar[str] = "torus"
    _point: tuple[float, ...] = field(repr=False)
    _place: _Place = field(repr=False, compare=False)


@dataclass(frozen=True)
class Chaos(_Attractor):
    """Collective chaos, whose largest Lyapunov exponent is `lyapunov`."""

    kind: ClassVar[str] = "chaos"
    lyapunov: float
    _place: _Place = field(repr=False, compare=False)


Attractor = FixedPoint | Cycle | Torus | Chaos


def attractor_of(model: AnyModel, landscape: Landscapes, row: int) -> Attractor:
    place, own = _Place(model, landscape, row), take(landscape.sets, row)
    point = tuple(own.outline[0].tolist())
    if own.kind == FIXED_POINT:
        tau = 1.0 if isinstance(model, Model) else place.manifold().taus[0, 0].item()
        return FixedPoint(point[0] / (np.pi * tau), -point[1], tuple(own.spectrum.tolist()), place)
    if own.kind == CYCLE:
        return Cycle(float(own.turn), point, place)
    return Chaos(float(own.exponent), place) if own.kind == CHAOS else Torus(point, place)


class Missing(InputError, KeyError):
    __str__ = InputError.__str__


class _Attractors(dict[str, Attractor]):
    def __missing__(self, name: str) -> Attractor:
        raise Missing(f"this model has no attractor {quote(name)}. {choices(None, self)}")


def find_attractors(model: AnyModel, *, seeds: int | None = None) -> Mapping[str, Any]:
    """The stable states of `model`, a `Model` or a `Circuit`, by name.

    Each has a `kind` ("fixed_point", "cycle", "torus" or "chaos"), its state `at(phase)`, and its time averages in
    `mean`. A cycle has a `period`, and chaos a `lyapunov` exponent.

    A model's fixed point is "low" below the minimum of dI0/dR and "high" above it. A circuit's is "steady", unless the
    circuit has names of its own. The others are named for their kind, and further ones of a name end in _2, _3 and so
    on. The search follows `seeds` random starting points, by default 128, or 16 for one population without a variable,
    and more that it chooses. An attractor with a very small basin can be missed, but never a model's fixed point.

    >>> list(find_attractors(Model())), list(find_attractors(Model(g=0.35)))
    (['low', 'high'], ['low', 'cycle'])
    """
    check_noisy(model)
    landscape = landscape_of(model, check_seeds(seeds))
    if not landscape.rows and (cause := why_none(Manifold(model))):
        warnings.warn(f"no attractor was found. In a trial run, {cause}", RuntimeWarning, stacklevel=2)
    elif landscape.traits.is_unfinished.any():
        warnings.warn(UNFINISHED, RuntimeWarning, stacklevel=2)
    return _Attractors({name: attractor_of(model, landscape, row) for name, row in landscape.rows.items()})
