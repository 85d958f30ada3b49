from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from basins import (
    Cauchy,
    Circuit,
    InputError,
    Model,
    Population,
    RectifiedPoisson,
    Reset,
    Sine,
    Solver,
    Step,
    Uniform,
    Waveform,
    edge_state,
    find_attractors,
    simulate,
)
from basins.events import Current, Stimulus
from tests import oracles
from tests.circuits import circuit


def start_on(model, name, phase=0.0):
    return find_attractors(model)[name].at(phase)


def mean_of(distribution):
    return distribution.v0 + 1j * distribution.half_width


def bistable(current="0", **variables):
    return Circuit({"e": Population(gamma=1, current=f"-4.5 + 15*R + {current}")}, variables=variables)


def oscillator(cosine, sine, frequency):
    pull = f"(1 - {cosine}^2 - {sine}^2)"
    return {
        cosine: {"slope": f"{cosine}*{pull} - {frequency}*{sine}", "start": 1},
        sine: f"{sine}*{pull} + {frequency}*{cosine}",
    }


@pytest.mark.parametrize(
    ("g", "name", "phase", "kind", "v0", "epsilons"),
    [
        (0, "low", 0, "uniform", 2, (0, 0.3)),
        (0, "low", 0, "uniform", 2, (0.3, 1)),
        (0, "low", 0, "cauchy", 0, (0.3, 0.8)),
        (0.35, "cycle", 0, "uniform", 0, (0, 1)),
        (0.35, "cycle", 4, "uniform", 0, (1, 0)),
    ],
)
def test_the_papers_boundaries_hold_the_saddle_where_independent_runs_linger(g, name, phase, kind, v0, epsilons):
    model, distribution = Model(g=g), {"uniform": Uniform, "cauchy": Cauchy}[kind](v0, 1)
    start = start_on(model, name, phase)
    edge = edge_state(model, start, *([Reset(distribution, epsilon)] for epsilon in epsilons))
    low, saddle, _ = oracles.dirac_fixed_points(g=g)
    assert (edge.kind, edge.period) == ("fixed_point", 0)
    assert edge.mean["V"] + 1j * np.pi * edge.mean["R"] == pytest.approx(saddle, abs=1e-10)
    assert mean_of(edge.at(1.0).distribution) == pytest.approx(saddle, abs=1e-10)

    beside = edge.events[0].epsilon + 1e-7 * np.sign(np.diff(epsilons)) * [-1, 1]
    before = oracles.cauchy(start.distribution.v0, start.distribution.half_width)
    reset = (0, beside, getattr(oracles, kind)(v0, 1))
    runs = oracles.mobius(before, np.arange(61), [reset], cells=2, tolerance=1e-10, g=g)
    assert (np.abs(runs - saddle) < 0.01).sum(axis=0).min() >= 5
    assert (np.abs(runs[-1] - low) < 1e-3).tolist() == [end == "low" for end in edge.between]


def test_excitation_and_inhibition_have_the_references_unstable_cycle():
    """The period and the least rate come from shooting with SciPy."""
    model = circuit("ei", eta_i=-4, J_ei=14)
    edge = edge_state(model, start_on(model, "steady"), [], [Step(1, 20, population="e")])
    assert (edge.kind, edge.between) == ("cycle", ("steady", "cycle"))
    assert edge.period == pytest.approx(86.591932, abs=1e-6)
    assert edge.at()["e"].half_width / (14 * np.pi) == pytest.approx(0.00365709, abs=1e-8)
    run = simulate(model, edge.at(), np.linspace(0, edge.period, 401))
    assert edge.mean["R_i"] == pytest.approx(run.R.sel(population="i").values[1:].mean(), rel=1e-6)
    assert edge.at(-np.pi / 2)["i"].v0 == pytest.approx(run.V.sel(population="i").values[300], abs=1e-6)


def test_a_cycle_that_amplifies_errors_beyond_all_precision_is_found():
    """A slow drive turns the saddle into a cycle whose multiplier is some 1e60."""
    model = bistable("0.4*s", **oscillator("c", "s", 0.06))
    edge = edge_state(model, start_on(model, "cycle"), [], [Step(3, 20)])
    assert (edge.kind, edge.period) == ("cycle", pytest.approx(2 * np.pi / 0.06, rel=1e-9))

    def derivative(time, mean, angle):
        return mean**2 + 1j - 4.5 + 15 * mean.imag / np.pi + 0.4 * np.sin(angle + 0.06 * time)

    for phase in np.linspace(0, 2 * np.pi, 7):
        first, later = edge.at(phase), edge.at(phase + 0.06 * 3)
        angle = np.arctan2(first["s"], first["c"])
        run = solve_ivp(derivative, (0, 3), [mean_of(first["e"])], args=(angle,), **oracles.TIGHT)
        assert run.y[0, -1] == pytest.approx(mean_of(later["e"]), abs=1e-7)


def test_a_slow_variable_need_not_come_to_rest_and_definitions_have_means():
    population = Population(gamma=1, current="-4.5 + 15*R - a")
    model = Circuit({"e": population}, variables={"a": "(load - a)/500"}, definitions={"load": "0.5*R"})
    edge = edge_state(model, start_on(model, "steady"), [], [Reset(Uniform(1, 3), 0.8, 10, population="e")])
    rate = oracles.dirac_fixed_points(gamma=1, i0=-4.5, kappa=14.5 / np.pi)[1].imag / np.pi
    assert [edge.mean[name] for name in ("R", "a", "load")] == pytest.approx([rate, rate / 2, rate / 2], rel=1e-9)


@dataclass(frozen=True)
class Ramp(Stimulus):
    height: float

    def _current(self):
        return Current(self.height, stretch=20, values=(0.0, 1.0))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([], [Ramp(1)]),
        ([Reset(Cauchy(0, 1), 0.05, time=2, repeats=2, period=1)], [Step(1, 10), Sine(0.1, 1, 3)]),
        ([Waveform([0, 1, 2], [0, 1, 0])], [Waveform([0, 20], [1, 1])]),
        ([Step(1, 0.5, repeats=2, period=1)], [Step(1, 0.5, repeats=30, period=1)]),
    ],
)
def test_any_two_protocols_lead_to_the_saddle_from_off_the_manifold(first, second):
    """The saddle of these pulses is from quadrature, and a synapse does not move it."""
    model = Model(pulse=RectifiedPoisson(0.7), tau_s=0.5)
    edge = edge_state(model, Uniform(-2, 0.5), first, second)
    assert (edge.between, edge.mean["R"]) == (("low", "high"), pytest.approx(0.11801023, abs=1e-8))
    run = simulate(model, Uniform(-2, 0.5), np.arange(100), edge.events)
    assert np.count_nonzero(abs(run.R - 0.11801023) < 1e-4) > 10


def test_neurons_that_remember_their_voltages_longer_than_a_run_can_linger():
    model = Model(gamma=0.03)
    edge = edge_state(model, start_on(model, "low"), [], [Reset(Uniform(2, 1), 0.3)])
    assert mean_of(edge.at().distribution) == pytest.approx(oracles.dirac_fixed_points(gamma=0.03)[1], abs=1e-10)


def test_a_third_basin_between_the_two_is_named():
    model = Circuit({name: Population(gamma=1, current=f"-4.5 + 15*R_{name}") for name in "ab"})
    both = [Step(4, 20, population="a"), Step(2, 20, population="b")]
    edge = edge_state(model, start_on(model, "steady"), [], both)
    low, saddle, high = oracles.dirac_fixed_points(gamma=1, i0=-4.5, kappa=15 / np.pi).imag / np.pi
    beyond = find_attractors(model)[edge.between[1]]
    assert [edge.mean["R_a"], edge.mean["R_b"]] == pytest.approx([saddle, low])
    assert [beyond.mean["R_a"], beyond.mean["R_b"]] == pytest.approx([high, low])


def test_a_local_search_tells_attractors_of_one_name_apart():
    model = Circuit({name: Population(gamma=1, current=f"-4.5 + 15*R_{name}") for name in "abcdefgh"})
    start, solver = dict.fromkeys("abcdefgh", Uniform(-2, 0.5)), Solver(search="local")
    edge = edge_state(model, start, [], [Step(3, 20, population="c")], solver=solver)
    low, saddle, _ = oracles.dirac_fixed_points(gamma=1, i0=-4.5, kappa=15 / np.pi).imag / np.pi
    assert edge.between == ("steady", "steady")
    assert [edge.mean[f"R_{name}"] for name in "bcd"] == pytest.approx([low, saddle, low])


def test_symmetric_protocols_converge_on_what_only_they_can_reach():
    model = Circuit({name: Population(gamma=1, current=f"-4.5 + 15*R_{name}") for name in "ab"})
    start = dict.fromkeys("ab", Cauchy(-2, 0.2))
    edge = edge_state(model, start, [], [Step(3, 20, population=name) for name in "ab"])
    saddle = oracles.dirac_fixed_points(gamma=1, i0=-4.5, kappa=15 / np.pi)[1].imag / np.pi
    assert [edge.mean["R_a"], edge.mean["R_b"]] == pytest.approx([saddle, saddle])


def test_a_torus_on_the_boundary_is_said_to_be_neither(monkeypatch):
    monkeypatch.setattr("basins.edges.state._MOST_LEGS", 12)
    model = bistable("0.1*(s + q)", **oscillator("c", "s", 1), **oscillator("p", "q", 0.618034))
    with pytest.warns(RuntimeWarning, match="did not converge.*'torus' and 'torus_2'.*torus or chaos"):
        edge = edge_state(model, Cauchy(-2, 0.2), [], [Step(3, 20)], solver=Solver(seeds=8))
    saddle = oracles.dirac_fixed_points(gamma=1, i0=-4.5, kappa=15 / np.pi)[1]
    assert (edge.kind, np.isnan(edge.period)) == ("undecided", True)
    assert edge.mean["R"] == pytest.approx(saddle.imag / np.pi, abs=0.005)
    assert mean_of(edge.at()["e"]) == pytest.approx(saddle, abs=0.1)


@pytest.mark.parametrize(
    ("model", "second", "solver", "message"),
    [
        (Model(), [Step(0.01, 1)], None, "both end on 'low'"),
        (Model(), [Step(1, 20)], Solver(max_time=1), "events_a reaches no attractor: time ran out"),
        (Model(), ["step"], None, "each event must be"),
        (Model(gamma=0), [Step(1, 20)], None, "gamma must be above 0"),
    ],
)
def test_protocols_without_a_boundary_between_them_are_refused(model, second, solver, message):
    with pytest.raises(InputError, match=message):
        edge_state(model, Uniform(-2, 0.5), [], second, solver=solver)
