import numpy as np
import pytest
from scipy.integrate import solve_ivp

from basins import (
    Cauchy,
    Circuit,
    Delta,
    Model,
    Population,
    RectifiedPoisson,
    Reset,
    Step,
    Uniform,
    simulate,
    simulate_network,
)
from basins.messages.errors import InputError
from tests.circuits import RUNS, circuit
from tests.network_errors import errors


@pytest.mark.parametrize("noise_share", [0, 1])
@pytest.mark.parametrize(("name", "end", "dt"), [("ei", 100, 0.07), ("conductance", 10, 0.01)])
def test_the_network_approaches_the_theory(name, end, dt, noise_share):
    small, large = (
        errors(circuit(name), *RUNS[name], np.linspace(0, end, 51), neurons=n, noise_share=noise_share, dt=dt)
        for n in (200, 50_000)
    )
    for quantity, error in large.items():
        assert error < min(0.04, small[quantity] / 3), quantity


def test_depression_and_facilitation_follow_the_spikes():
    sizes = {"i": 100_000, "a": 150_000, "b": 125_001}
    found = errors(circuit("memory"), *RUNS["memory"], np.linspace(0, 80, 41), neurons=sizes, dt=0.08)
    assert max(found.values()) < 0.04


def test_the_scheme_is_of_second_order_in_every_coefficient_and_variable():
    pulse = RectifiedPoisson(0.0)  # 1 − cos θ
    model = Circuit(
        {
            "a": Population(gamma="0.3 + x^2", tau=2, conductance="y + P_b", current="x - P_a*P_b", pulse=pulse),
            "b": Population(gamma=0, tau=0.7, current="sin(3*y) - V_a", pulse=pulse),
        },
        variables={"x": {"slope": "P_a - x*y", "start": 0.5}, "y": "3*x - tanh(y) + V_b"},
    )

    def slopes(t, state):
        a, (b, x, y) = state[:3], state[3:]
        p_a, p_b = np.mean(2 * a**2 / (1 + a**2)), 2 * b**2 / (1 + b**2)
        of_a = (a**2 - (y + p_b) * a + x - p_a * p_b + (0.3 + x**2) * np.array([-1, 0, 1])) / 2
        return [*of_a, (b**2 + np.sin(3 * y) - a.mean() - 1) / 0.7, p_a - x * y, 3 * x - np.tanh(y) + b]

    exact = solve_ivp(slopes, [0, 0.8], [-1, -1, -1, -0.5, 0.5, 0], rtol=1e-12, atol=1e-12).y[4:, -1]
    start, events = {"a": Delta(-1), "b": Delta(-0.5)}, [Step(-1, 5, population="b")]
    runs = [
        simulate_network(model, start, [0.8], events, neurons={"a": 3, "b": 1}, noise_share=0, dt=dt)
        for dt in (0.01, 0.005)
    ]
    coarse, fine = (np.array([run.x.item(), run.y.item()]) - exact for run in runs)
    assert coarse / fine == pytest.approx([4, 4], abs=0.2)


def one(current="-1 + 7.5*s", gamma=0.25, **variables):
    return Circuit({"e": Population(gamma=gamma, current=current)}, variables=variables)


def rates(model, neurons=2000):
    times = np.linspace(0, 2, 5)
    return simulate_network(model, Cauchy(0, 2), times, neurons=neurons, noise_share=0, dt=0.005).R.values[1:].ravel()


@pytest.mark.parametrize(
    "model",
    [
        Model(tau_s=1e-9),
        Model(tau_s=1e-300),
        one(a="(R - a)*1e9", b="(a - b)*1e8", s="(b - s)*1e10"),
        one(s="y", y="(R - s)*1e8 - 2e4*y"),
        one(**{f"a{i}": f"({f'a{i - 1}' if i else 'R'} - a{i})*1e6" for i in range(40)}, s="(a39 - s)*1e6"),
    ],
    ids=["short tau_s", "tiny tau_s", "chain", "alpha function", "long chain"],
)
def test_a_synapse_far_faster_than_the_step_is_an_instantaneous_one(model):
    assert rates(model) == pytest.approx(rates(Model()), abs=0.005)


def test_a_formula_that_is_nonlinear_in_the_rate_is_not_misled_by_single_spikes():
    model = one("1 + 3*R^2 - sqrt(R) + 0.2*R*V", gamma="0.5 + R^2")
    exact = simulate(model, Cauchy(0, 1), np.linspace(0, 10, 1001)).R[500:].mean()
    run = simulate_network(model, Cauchy(0, 1), [0, 5, 10], neurons=3000)  # one or two spikes a step
    assert run.R[2].item() == pytest.approx(exact.item(), rel=0.04)


def test_a_nonlinear_formula_needs_no_noise():
    run = simulate_network(one("1 + R^2", gamma=0), Delta(0), [0, 1], neurons=10)  # none fires before π/2
    assert run.V[1].item() == pytest.approx(-np.log(np.cos(1)), abs=1e-5)


def test_the_automatic_step_follows_the_unit_of_time():
    def run(tau, **options):
        model = Circuit({"e": Population(gamma=1, tau=tau, current=f"1 + {tau}*R")})
        return tau * simulate_network(model, Uniform(0, 1), [0, tau], neurons=500, **options).R[1].item()

    assert run(2**-7) == run(1) == run(16, dt="auto") == run(16, dt=0.016) != run(16, dt=0.001)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (one(gamma="1 - s", s="1"), "near time 1.*gamma of population e turned negative"),
        (one("sqrt(1 - s)", s="1"), "near time 1.*a formula of population e is NaN"),
        (one(s="1", x="log(1 - s)"), "near time 1.*the slope of x is NaN"),
        (one("0", s={"slope": "s^2", "start": 1}), "near time (1|0.99).*(without bound|infinite)"),
    ],
)
def test_a_fault_ends_the_run_and_is_named(model, cause):
    with pytest.warns(RuntimeWarning, match=cause):
        run = simulate_network(model, Uniform(0, 1), [0, 0.9, 1.1, 2], neurons=50)
    for name in ("R", "V", "s"):
        assert np.isnan(run[name].values.ravel()[1:]).tolist() == [False, True, True]


def test_spikes_are_those_of_each_population_at_their_exact_times():
    model = Circuit({"a": Population(gamma=0, current=1, tau=2), "b": Population(gamma=0, current=4)})
    events = [Reset(Delta(0), 1, 1, population="b")]
    run = simulate_network(model, {"a": Delta(0), "b": Delta(0)}, [10], events, neurons={"a": 40, "b": 2}, spikes=3)
    assert (np.diff(run.spike_time) >= 0).all()
    exact = {"a": [np.pi, 3 * np.pi], "b": [np.pi / 4, *(1 + np.pi / 4 + np.pi / 2 * np.arange(6))]}
    for name, count in (("a", 3), ("b", 2)):
        own = run.isel(spike=run.spike_population == name)
        assert own.spike_neuron.values.tolist() == list(range(count)) * len(exact[name])
        assert own.spike_time.values == pytest.approx(np.repeat(exact[name], count), abs=1e-5)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (one(s="R"), {"neurons": {"E": 5}}, "unknown population 'E'"),
        (one(s="R"), {"neurons": {}}, "no size for e"),
        (one(s="R"), {"neurons": {"e": 0}}, "neurons of 'e'"),
        (Model(), {"neurons": {"e": 5}}, "one number for a Model"),
        (Model(), {"spikes": -1}, "spikes"),
        (Model(), {"dt": "fine"}, "dt"),
        (one("spike", spike="R"), {"spikes": 1}, "Rename the variable"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(InputError, match=message):
        simulate_network(model, Delta(0), [0], **options)
