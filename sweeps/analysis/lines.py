"""Lines through a map's space, parallel to one axis, and what it costs to look along them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from basins.circuits.any_model import AnyModel
from basins.circuits.model import Model
from basins.dynamics.solver import Solver
from basins.messages.polling import Poll
from sweeps.analysis.clues import beside_late_decisions, near_crossings
from sweeps.analysis.probes import finer_solver, model_at, probe
from sweeps.analysis.rulers import Ruler
from sweeps.spec.experiment import Experiment


class Effort(NamedTuple):
    points: int  # spread evenly over a line
    finest: float  # the share of the line down to which clues are followed
    finest_by_one: float  # and that to which points close in around a lone crossing


# Along a model's axis each point needs a search for attractors: some fifty cells' work, or thousands for a circuit.
_ALONG_EVENTS = Effort(256, 1e-7, 1e-4)
_ALONG_MODEL = Effort(64, 1e-4, 1 / 256)
_ALONG_CIRCUIT = Effort(16, 1 / 128, 1.0)


@dataclass(frozen=True)
class Lines:
    experiment: Experiment
    along: str
    ruler: Ruler
    others: dict[str, np.ndarray]  # the value of every other axis, for each line

    @cached_property
    def changes_model(self) -> bool:
        return self.along in self.experiment.model_axes

    @cached_property
    def model(self) -> AnyModel:
        """At the start of the first line."""
        return model_at(self.experiment, self.others | {self.along: np.array([self.ruler.low])})

    @property
    def effort(self) -> Effort:
        if not self.changes_model:
            return _ALONG_EVENTS
        return _ALONG_MODEL if isinstance(self.model, Model) else _ALONG_CIRCUIT

    def solver(self, accuracy: float) -> Solver:
        return finer_solver(self.experiment.solver, self.model, accuracy)

    def values(self, line: np.ndarray, at: np.ndarray) -> dict[str, np.ndarray]:
        """Of all axes, at these places on these lines."""
        return {axis: values[line] for axis, values in self.others.items()} | {self.along: at}

    def probe(self, line: np.ndarray, at: np.ndarray, solver: Solver, poll: Poll) -> np.ndarray:
        points = probe(self.experiment, self.values(line, at), solver, poll, describe=self.changes_model)
        points["line"] = line
        points["at"] = at
        return points

    def clues(self, points: np.ndarray, crossed: np.ndarray) -> np.ndarray:
        """Whether each gap between ordered points is worth a closer look. `crossed` lists those with a crossing."""
        line = points["line"]
        shares = self.ruler.share(points["at"])
        has_clue = beside_late_decisions(points) | near_crossings(line, shares, crossed, self.effort.finest_by_one)
        return has_clue & (np.diff(line) == 0) & (np.diff(shares) > self.effort.finest)

    def divided(self, points: np.ndarray, gaps: np.ndarray, solver: Solver, poll: Poll, parts: int = 2) -> np.ndarray:
        """The ordered points, with new ones that divide the gaps after the indices `gaps`. Each must have room."""
        low, high = points["at"][gaps, None], points["at"][gaps + 1, None]
        places = self.ruler.between(low, high, np.arange(1, parts) / parts)
        gap, part = np.nonzero((np.diff(places, prepend=low) > 0) & (places < high))  # whole numbers may coincide
        new = self.probe(points["line"][gaps[gap]], places[gap, part], solver, poll)
        return np.insert(points, gaps[gap] + 1, new)
