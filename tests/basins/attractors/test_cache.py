"""The cached attractors never serve another model, whatever a user's own pulse is made of."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pytest

from basins import Model, find_attractors
from basins.pulses import Pulse, Readout
from tests.oracles import PAPER


class _Scaled(Pulse):
    def _readout(self):
        return Readout(0, float(self.strength))


@dataclass(frozen=True)
class _WithTable(_Scaled):
    strength: float
    table: np.ndarray = field(default_factory=lambda: np.ones(2), compare=False)


@dataclass(frozen=True)
class _Holding(_Scaled):
    content: Any

    @property
    def strength(self):
        return next(iter(self.content))


@dataclass(frozen=True, eq=False)
class _Unequal(_Scaled):
    unused: float = 0.0


class _BeyondItsFields(_Unequal):
    def __init__(self, strength):
        super().__init__()
        object.__setattr__(self, "strength", strength)


PULSES = {
    "an array that is not compared": _WithTable,
    "an array": lambda strength: _Holding(np.array([strength])),
    "a list": lambda strength: _Holding([strength]),
    "a set": lambda strength: _Holding({strength}),
    "state beyond its fields": _BeyondItsFields,
}


@pytest.mark.parametrize("make", PULSES.values(), ids=PULSES)
def test_each_pulse_has_its_own_attractors(make):
    for strength in (1.0, 0.5):
        roots = np.roots([1, -strength * PAPER["kappa"], -PAPER["i0"], 0, -(PAPER["gamma"] ** 2) / 4])
        stable = np.sort(roots[np.isreal(roots) & (roots.real > 0)].real)[::2] / np.pi
        found = find_attractors(Model(pulse=make(strength)))
        assert [each.R for each in found.values()] == pytest.approx(stable)
