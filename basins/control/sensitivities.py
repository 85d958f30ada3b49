"""Differentiate the point that a run has come to by the values of its waveform."""

from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from basins.arguments.per_cell import per_cell
from basins.circuits.circuit import target_of
from basins.control.window import Window
from basins.distributions import Cauchy
from basins.dynamics.solver import PRECISE
from basins.events import Event, Waveform
from basins.vector_field.conventions import Conventions
from basins.vector_field.field import VectorField
from basins.vector_field.problems import Problems

_NUDGE = 1e-5  # of the greatest current, for central differences
_NUDGED_TOLERANCE = 1e-13  # of their runs, whose errors are divided by the nudge
_TOLERANCE = 1e-10  # of the variational equations


def _with_ramp(field: VectorField, population: str) -> VectorField:
    """Return the field with two more variables: a current into the population, and its constant slope."""
    circuit = field.circuit
    taken = {*circuit.parameters, *circuit.variables, *circuit.definitions, *circuit.populations}
    names = (name for number in count() if (name := f"ramp{number}") not in taken)
    current, slope = next(names), next(names)
    target = circuit.populations[population]
    ramped = replace(
        circuit,
        populations={**circuit.populations, population: replace(target, current=f"({target.current}) + {current}")},
        variables={**circuit.variables, current: slope, slope: 0},
        _used_elsewhere=tuple(circuit.parameters),
    )
    return VectorField.of(ramped, Conventions())


class Response:
    """This is how the single run of a `problem` responds to a waveform in a `window`, beside its own events."""

    def __init__(self, problem: Problems, window: Window) -> None:
        self.problem, self.window = problem, window

    def points(self, stimuli: list[Event], cells: int, times: Any, **limits: Any) -> np.ndarray:
        """Return the points under some stimuli, by (cell, time, coordinate)."""
        runs = replace(self.problem, model_index=np.zeros(cells, int), events=[*self.problem.events, *stimuli])
        return runs.solve(PRECISE, times=times, deadline=times[-1], **limits)[1]

    def sensitivities(self, values: np.ndarray, time: float) -> np.ndarray:
        """Return the derivatives of the point at a `time`, not before the window's end, by (coordinate, knot)."""
        start, populations = self.problem.start, self.problem.field.wiring.populations
        if not self.problem.events and all(type(start[name]) is Cauchy for name in populations):
            return self._by_variational_equations(values, time)
        return self._by_differences(values, time)

    @cached_property
    def _ramped(self) -> VectorField:
        field = self.problem.field
        return _with_ramp(field, target_of(field.circuit, self.window.waveform(self.window.times)))

    def _by_variational_equations(self, values: np.ndarray, time: float) -> np.ndarray:
        """Chain the exact derivatives of the pieces between the knots and of the one after them, from the last back."""
        window, field = self.window, self.problem.field
        (points,) = self.points([window.waveform(values)], 1, window.times)
        ramps = np.vstack([np.column_stack([values[:-1], np.diff(values) / window.spacing]), [0, 0]])
        durations = np.append(np.diff(window.times), time - window.duration)
        ramped = self._ramped.with_sizes(np.append(field.variable_sizes[0], [1, 1 / window.spacing]))
        pieces = ramped.flow_with_sensitivities(
            np.hstack([points, ramps]), np.zeros(window.knots, int), deadline=durations, tolerance=_TOLERANCE
        ).by_state[:, :-2]
        onward, found = pieces[-1, :, :-2], np.zeros((field.dimension, window.knots))
        for knot in reversed(range(window.knots - 1)):
            chained = onward @ pieces[knot]
            onward, by_current, by_rise = chained[:, :-2], chained[:, -2], chained[:, -1] / window.spacing
            found[:, knot] += by_current - by_rise
            found[:, knot + 1] += by_rise
        return found

    def _by_differences(self, values: np.ndarray, time: float) -> np.ndarray:
        """Nudge each knot up and down, in one batch. The cohorts off the manifold have no variational equations."""
        window = self.window
        nudge = _NUDGE * (np.abs(values).max() or 1.0)
        knot, nudges = np.tile(np.arange(window.knots), 2), np.repeat([nudge, -nudge], window.knots)
        ramps: list[Event] = [
            Waveform(
                [0, window.spacing],
                ends,
                amplitude=per_cell(nudges * ((piece >= 0) & (piece < window.knots - 1))),
                onset=per_cell(window.times[np.clip(piece, 0, window.knots - 2)]),
                population=window.population,
            )
            for ends, piece in (([0, 1], knot - 1), ([1, 0], knot))
        ]
        points = self.points([window.waveform(values), *ramps], len(knot), [time], tolerance=_NUDGED_TOLERANCE)
        raised, lowered = np.split(points[:, 0], 2)
        return (raised - lowered).T / (2 * nudge)
