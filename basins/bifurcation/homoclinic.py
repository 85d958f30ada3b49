"""A homoclinic orbit in a plane is followed as a cycle whose period is long against its saddle's time constants."""

from typing import NamedTuple

import numpy as np

from basins.bifurcation.curves import Mark
from basins.bifurcation.cycle_ends import saddle_beside
from basins.bifurcation.cycles import Cycles, cycles_of, on_good_mesh
from basins.bifurcation.family import Family
from basins.bifurcation.fixed_points import fixed_point_near
from basins.bifurcation.mesh import Profile
from basins.bifurcation.systems import Point, Sample

_TIME_CONSTANTS = 30.0  # in the period. The parameters err by about e to the power of minus so many
_DIFFERENCE = 1e-10  # in the weighted parameters: far less than the distance from a fold at which the curve ends


class Saddle(NamedTuple):
    state: np.ndarray
    values: np.ndarray
    jacobian: np.ndarray  # whose last columns are those by the parameters

    @property
    def rates(self) -> np.ndarray:
        """Return the eigenvalues' real parts, in rising order."""
        return np.sort(np.linalg.eigvals(self.jacobian[:, :-2]).real)

    def moved(self, values: np.ndarray) -> np.ndarray:
        """Return the state at other values, to first order."""
        return self.state - np.linalg.solve(self.jacobian[:, :-2], self.jacobian[:, -2:] @ (values - self.values))


class Stay(NamedTuple):
    """The period is the length of the vector of `counts` of the time constants of arrival and departure."""

    stable_dimension: int
    counts: np.ndarray

    def period(self, saddle: Saddle) -> float:
        """Return the period, or NaN if the saddle has another stable dimension."""
        arrival, departure = saddle.rates[self.stable_dimension - 1 : self.stable_dimension + 1]
        return float(np.hypot(*(self.counts / [arrival, departure]))) if arrival < 0 < departure else np.nan


class Homoclinics(Cycles):
    """The period follows the saddle, so the error stays small where that slows down, as towards a fold."""

    kind = "homoclinic"
    greatest_sag = 1e-4

    def __init__(self, family: Family, profile: Profile, values: np.ndarray, saddle: Saddle, stay: Stay) -> None:
        super().__init__(family, profile, values)
        self._near, self._stay = saddle, stay

    def saddle(self, values: np.ndarray) -> Saddle:
        if not (found := fixed_point_near(self.family, self._near.moved(values), values)):
            raise np.linalg.LinAlgError
        return Saddle(found[0], values.copy(), found[1])

    def slowing(self, saddle: Saddle) -> np.ndarray:
        """Return the gradient of the logarithm of the period by the parameters."""
        steps, periods = _DIFFERENCE / self.weights[-2:], []
        for values in saddle.values + np.diag(steps):
            state = saddle.moved(values)
            periods.append(self._stay.period(Saddle(state, values, self.family.linearise(state[None], values)[1][0])))
        return np.log(np.array(periods) / self._stay.period(saddle)) / steps

    def conditions(self, unknowns: np.ndarray) -> list[tuple[np.ndarray, float]]:
        saddle, row = self.saddle(unknowns[-2:]), np.zeros(len(unknowns))
        self.scalars(row)[:] = 1 / (1 + self.scalars(unknowns)[0]), *-self.slowing(saddle)
        return [*super().conditions(unknowns), (row, np.log(self.profile(unknowns).period / self._stay.period(saddle)))]

    def spectrum(self, point: Point) -> np.ndarray:
        """Return the growth rates of the cycles beside the orbit: the saddle's, with the two nearest to 0 added up."""
        rates, first = self.saddle(point.values).rates, self._stay.stable_dimension - 1
        return np.r_[rates[:first], rates[first : first + 2].sum(), rates[first + 2 :]]

    def sample(self, point: Point) -> Sample:
        return super().sample(point)._replace(period=np.inf)

    def place(self, sample: Sample) -> np.ndarray:
        return super().place(sample)[:-1]

    def like(self, profile: Profile, scalars: np.ndarray) -> Cycles:
        return Homoclinics(self.family, profile, scalars, self.saddle(scalars), self._stay)


def homoclinic_orbit(family: Family, mark: Mark, values: np.ndarray) -> Point | None:
    """Return the orbit in which a curve of cycles along one parameter has ended, at its `values` in the plane."""
    profile, state = cycles_of(mark.point).profile(mark.point.unknowns), saddle_beside(mark.point)
    if state is None:
        return None
    saddle = Saddle(state, values, family.linearise(state[None], values)[1][0])
    if not 0 < (stable := int(np.count_nonzero(saddle.rates < 0))) < len(state):
        return None
    stay = Stay(stable, np.minimum(profile.period * np.abs(saddle.rates[stable - 1 : stable + 1]), _TIME_CONSTANTS))
    stay = stay._replace(counts=stay.counts * profile.period / stay.period(saddle))
    system = Homoclinics(family, profile, values, saddle, stay)
    return on_good_mesh(system.solve_near(system.anchor))
