"""What a thing is follows from its type and its declarations, never from its names or its looks."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import basins
from basins import Circuit, InputError, Model, Population, Solver, Uniform, bifurcations, branches, classify
from basins.pulses import Pulse, Readout
from tests.oracles import PAPER

EXPLICIT = {"method": "rk4", "dt": 1e-3, "max_time": 2000.0}


@pytest.mark.parametrize("name", EXPLICIT)
def test_solvers_that_can_behave_differently_compare_and_print_differently(name):
    automatic, given = Solver(), Solver(**{name: EXPLICIT[name]})
    assert getattr(automatic, name) == getattr(given, name)
    assert len({automatic, given, replace(automatic), Solver(**{name: "auto"})}) == 2
    assert repr(automatic) != repr(given)
    assert [eval(repr(solver)) for solver in (automatic, given)] == [automatic, given]


def test_a_printed_solver_gives_the_label_of_the_solver():
    slow = Circuit({"e": Population(gamma=0.25, tau=1000, current="-1 + 7500*R")})
    assert classify(slow, Uniform(0.25, 1), solver=eval(repr(Solver()))).attractor == "steady_2"


@dataclass(frozen=True)
class _Namesake(Pulse):
    """Dirac's pulse times g · m."""

    g: float = 1.0
    m: float = 1.0

    def _readout(self):
        return Readout(0, self.g * self.m)


@dataclass(frozen=True)
class _Counted(Pulse):
    spikes: int = 1

    def _readout(self):
        return Readout(0, len(range(self.spikes)))


def steady_rates(g=0.0, strength=1.0):
    """From x² − (Γ/2x − g/2)² = i0 + κx."""
    gamma, kappa = PAPER["gamma"], strength * PAPER["kappa"]
    roots = np.roots([1, -kappa, -PAPER["i0"] - g**2 / 4, gamma * g / 2, -(gamma**2) / 4])
    return np.sort(roots[np.isreal(roots) & (roots.real > 0)].real) / np.pi


@pytest.mark.parametrize(
    ("pulse", "parameter", "expected"),
    [
        (_Namesake(), {"g": [0.2]}, {"g": 0.2}),
        (_Namesake(), {"pulse.g": [1.2]}, {"strength": 1.2}),
        (_Namesake(), {"m": [1.25]}, {"strength": 1.25}),
        (_Counted(), {"spikes": [2]}, {"strength": 2}),
    ],
)
def test_branches_vary_the_number_that_is_meant(pulse, parameter, expected):
    assert branches(Model(pulse=pulse), **parameter).R.dropna("branch").values[0] == pytest.approx(
        steady_rates(**expected)
    )


def test_only_a_field_that_is_declared_whole_has_no_bifurcations():
    (fold,) = bifurcations(Model(pulse=_Namesake()), m=(0.5, 1))
    assert [len(steady_rates(strength=fold.value + side * 1e-6)) for side in (-1, 1)] == [1, 3]
    with pytest.raises(InputError, match="spikes is a whole number"):
        bifurcations(Model(pulse=_Counted()), spikes=(1, 3))
    with pytest.raises(InputError, match="spikes must be a whole number"):
        branches(Model(pulse=_Counted()), spikes=[1.5])


@pytest.mark.parametrize("name", ["neurons", "e"])
def test_a_circuit_that_is_written_like_the_model_stays_a_circuit(name):
    population = Population(gamma="1 - S", current="i0 + g*V + kappa*S")
    circuit = Circuit({name: population}, {"i0": -1, "g": 0, "kappa": 0}, {"S": "2 - S"})
    with pytest.warns(RuntimeWarning, match=f"gamma of population {name} turned negative"):
        basins.simulate(circuit, Uniform(0, 1), [5])
    assert classify(circuit, Uniform(0, 1)).cause.startswith(f"gamma of population {name} turned negative")
