"""The search finds what is slow, steep, badly scaled, or one of very many."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from basins import Cauchy, Circuit, Population, classify, find_attractors
from basins.attractors import combinations
from tests.circuits import drive

RESTING = {"e": Population(1)}


def steady_rate(current, gamma=1):
    return np.sqrt((current + np.hypot(current, gamma)) / 2) / np.pi


def bistable(count, own="R_#", more="", variables=None):
    names = "abcdefgh"[:count]
    others = {name: " + ".join(f"R_{other}" for other in names.replace(name, "")) for name in names}
    currents = {name: f"-5 + 15*{own.replace('#', name)} - 0.1*({others[name]}){more}" for name in names}
    return Circuit({name: Population(1, current=text) for name, text in currents.items()}, variables=variables or {})


def rates_of(found, names):
    return np.array([[attractor.mean[f"R_{name}"] for name in names] for attractor in found.values()])


@pytest.mark.parametrize("own", ["R_#", "s_#"])
def test_six_bistable_populations_have_64_states(own):
    synapses = {f"s_{name}": f"2*(R_{name} - s_{name})" for name in "abcdef"} if own == "s_#" else {}
    expected = np.array(list(itertools.product([0.0, 1.0], repeat=6)))
    for _ in range(300):
        expected = steady_rate(-5 + 15.1 * expected - 0.1 * expected.sum(axis=1, keepdims=True))
    found = rates_of(find_attractors(bistable(6, own, variables=synapses)), "abcdef")
    np.testing.assert_allclose(sorted(found.round(9).tolist()), sorted(expected.round(9).tolist()), atol=1e-8)


def test_the_cycles_of_driven_bistable_populations_combine_too():
    found = find_attractors(bistable(4, more=" + 0.2*s", variables=drive(1, "u")), seeds=8)
    assert sorted(map(tuple, rates_of(found, "abcd") > 0.5)) == list(itertools.product([False, True], repeat=4))
    assert [cycle.period for cycle in found.values()] == pytest.approx([2 * np.pi] * 16)


def test_a_search_says_when_there_are_too_many_states(monkeypatch):
    monkeypatch.setattr(combinations, "_MOST_OF_KIND", np.full(4, 20))
    with pytest.warns(RuntimeWarning, match='more attractors than a search can list.*search = "local"'):
        assert 20 < len(find_attractors(bistable(8))) < 256


@pytest.mark.parametrize(("time", "feedback", "rate"), [(1000, 0, 0.5364), (300, 0.3, 0.4976)])
def test_chaos_with_a_slow_variable(time, feedback, rate):
    """The rates are those of runs by SciPy over 20,000 τ."""
    populations = {"e": Population(1, current=f"-2.5 + 10.5*R + 3*s - {feedback}*ca")}
    driven = Circuit(populations, variables=drive(np.pi) | {"ca": f"(R - ca)/{time}"})
    found = find_attractors(driven)
    assert list(found) == ["chaos"]
    assert [found["chaos"].mean["R"], found["chaos"].mean["ca"]] == pytest.approx([rate, rate], rel=0.01)
    assert classify(driven, {"e": Cauchy(0, 1)}).attractor == "chaos"


@pytest.mark.parametrize("omega", [0.04, 0.015])
def test_a_torus_under_a_slow_drive(omega):
    populations = {"e": Population(0.25, conductance=0.6, current="0.6*V + 7.5*R + 0.3*s")}
    found = find_attractors(Circuit(populations, variables=drive(omega)))
    assert list(found) == ["torus"]
    assert [found["torus"].mean[name] for name in "Rcs"] == pytest.approx([0.382, 0, 0], abs=4e-3)
    assert found["torus"].mean["R"] == pytest.approx(0.382, abs=1e-3)


@pytest.mark.parametrize(("gamma", "steepness"), [(1, 1e6), (0.25, 1e6), (1, 1e4), (0.25, 1e8)])
@pytest.mark.parametrize(
    ("text", "switch"), [("max(0, min(1, #))", lambda z: np.clip(z, 0, 1)), ("tanh(#)", np.tanh)], ids=["ramp", "tanh"]
)
def test_a_fixed_point_on_a_steep_formula(gamma, steepness, text, switch):
    steep = Circuit({"e": Population(gamma, current="1 - 5*" + text.replace("#", f"{steepness}*(R - 0.2)"))})
    rate = brentq(lambda r: steady_rate(1 - 5 * switch(steepness * (r - 0.2)), gamma) - r, 0, 1, xtol=1e-15)
    assert {name: point.R for name, point in find_attractors(steep).items()} == {"steady": pytest.approx(rate, 1e-11)}
    assert classify(steep, {"e": Cauchy(-1, 3)}).attractor == "steady"


@pytest.mark.parametrize("trace", [0, 1e-30, 1e-16, -1e-8])
@pytest.mark.parametrize(
    ("force", "places"),
    [
        ("-0.64*x - (x-1)/((x-1)^2+0.04)^1.5 - (x+1)/((x+1)^2+0.04)^1.5", [-0.9929, 0.9929]),
        ("-x*(x^2 - 1)*(x^2 - 4)", [-2, 0, 2]),
        ("(x - x^3)/1000", [-1, 1]),
        ("x - x^3/1e8", [-1e4, 1e4]),
    ],
)
def test_a_trace_of_a_force_does_not_set_a_variables_size(force, places, trace):
    wells = Circuit(RESTING, variables={"x": "w", "w": f"{force} - 0.2*w + {trace}"})
    found = find_attractors(wells)
    assert [point.mean["x"] for point in found.values()] == pytest.approx(places, abs=5e-5)
    assert found[classify(wells, {"e": Cauchy(0, 1), "x": 1.01 * places[0]}).attractor] is found["steady"]


def test_a_variable_that_only_rounding_drives_is_at_rest():
    found = find_attractors(Circuit(RESTING, variables={"w": "0.1*R + 0.2*R - 0.3*R - w"}))
    assert [point.mean["w"] for point in found.values()] == [pytest.approx(0, abs=1e-15)]


def test_variables_in_tiny_units_keep_their_sizes():
    variables = {"ca": "1e-9*R - ca", "gate": "1e6*ca/(ca + 1e-3) - gate"}
    tiny = Circuit({"e": Population(1, current="-5 + 15*gate")}, variables=variables)
    assert classify(tiny, {"e": Cauchy(0, 3), "ca": 1e-9, "gate": 1}).attractor == "steady_2"


def test_seeds_that_run_away_do_not_hide_chaos():
    start = {"x": 0.8, "y": -3, "z": 0}
    slopes = {"x": "0.12*(y - x)", "y": "-x*z - y", "z": "x*y + 0.6*z"}
    wings = Circuit(RESTING, variables={name: {"slope": slopes[name], "start": start[name]} for name in start})
    found = find_attractors(wings)
    assert list(found) == ["chaos", "chaos_2"]  # mirror images, in which x has either sign

    def flow(_, point):
        x, y, z = point
        return [0.12 * (y - x), -x * z - y, x * y + 0.6 * z]

    run = solve_ivp(flow, (0, 1500), list(start.values()), "DOP853", np.arange(100, 1500, 0.1), rtol=1e-8, atol=1e-8)
    reached = found[classify(wings, {"e": Cauchy(0, 1)}).attractor]
    assert [reached.mean["x"], reached.mean["z"]] == pytest.approx(run.y[::2].mean(axis=1), rel=0.05)
