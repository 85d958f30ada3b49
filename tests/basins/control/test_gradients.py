import numpy as np
import pytest
from scipy.optimize import brentq

from basins import Cauchy, Circuit, Model, Population, Reset, Solver, Uniform
from basins.control.boundary import Boundary
from basins.control.sensitivities import Response
from basins.control.window import Window
from basins.edges.bisection import Labeller
from basins.vector_field.lowering import lower_problem
from tests import circuit_oracle, oracles
from tests.circuit_oracle import Neurons, Stimulus, circuit_flow

VALUES = np.array([0.5, 2.0, -1.0, 1.5])
NUDGE = 1e-4


def ramps(times, values):
    """The oracle's stimuli for a waveform."""
    slopes = np.diff(values) / np.diff(times)
    return [
        Stimulus("e", lambda time, first=first, slope=slope: first + slope * time, end - onset, onset)
        for first, slope, onset, end in zip(values, slopes, times, times[1:], strict=False)
    ]


def differences(function, values):
    nudges = NUDGE * np.eye(len(values))
    return np.transpose([function(values + nudge) - function(values - nudge) for nudge in nudges]) / (2 * NUDGE)


@pytest.mark.parametrize(
    "start, mean, epsilon",
    [
        pytest.param(Cauchy(-1, 0.5), oracles.cauchy(-1, 0.5), 0, id="on the manifold"),
        pytest.param(Uniform(-1, 0.5), oracles.uniform(-1, 0.5), 0, id="off the manifold"),
        pytest.param(Cauchy(-1, 0.5), oracles.cauchy(-1, 0.5), 0.4, id="across a reset"),
    ],
)
def test_sensitivities_match_those_of_the_moebius_flow(start, mean, epsilon):
    # The variable has the name that the ramp's current would otherwise take.
    circuit = Circuit({"e": Population(0.5, tau=2, current="-1 + 9*ramp0")}, variables={"ramp0": "R - ramp0"})
    window = Window(3.0, len(VALUES))
    resets = [Reset(Uniform(1, 1), epsilon, 1.3)] if epsilon else []
    response = Response(lower_problem(circuit, {"e": start, "ramp0": 0.1}, resets), window)

    def end(values):
        events = ramps(window.times, values) + [circuit_oracle.Reset("e", oracles.uniform(1, 1), epsilon, 1.3)] * len(
            resets
        )
        neurons = {"e": Neurons(0.5, lambda now: -1 + 9 * now.s, tau=2)}
        run = circuit_flow(neurons, {"s": lambda now: now.R_e - now.s}, {"e": mean, "s": 0.1}, [4.0], events)
        return np.concatenate([2 * np.pi * run["R_e"], -run["V_e"], run["s"]])

    expected = differences(end, VALUES)
    assert response.sensitivities(VALUES, 4.0) == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())


def test_the_gradient_of_a_threshold_is_that_of_the_saddles_stable_manifold():
    window, values = Window(3.0, 3), np.array([2.0, 3.5, 1.0])
    problem = lower_problem(Model.from_mpr(-5, 15, 1), Cauchy(-2, 0.25), [])
    strength, gradient = Boundary(Labeller(problem.field, Solver()), Response(problem, window), None).strength(values)
    rates = np.roots([-(np.pi**2), 15, -5, 0, 1 / (2 * np.pi) ** 2])
    saddle = np.sort(rates.real[rates.real > 0])[1]

    def past_saddle(values):
        neurons = {"e": Neurons(1, lambda now: -5 + 15 * now.R_e)}
        run = circuit_flow(neurons, {}, {"e": oracles.cauchy(-2, 0.25)}, [8.0], ramps(window.times, values))
        return run["R_e"].item() - saddle

    def expected(values):
        return 1 / brentq(lambda factor: past_saddle(factor * values), 0.999 / strength, 1.001 / strength, xtol=1e-13)

    assert strength == pytest.approx(expected(values), rel=1e-6)
    assert gradient == pytest.approx(differences(expected, values), abs=1e-6)
