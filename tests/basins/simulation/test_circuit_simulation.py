import numpy as np
import pytest

import basins
from basins import Cauchy, Circuit, InputError, Model, Population, Reset, Solver, Uniform, simulate
from basins.kernels.driver import drive
from tests.circuits import RUNS, circuit
from tests.tables import table

TIMES = np.linspace(0, 6, 25)


@pytest.mark.parametrize("solver", [None, Solver("rk4", tolerance=1e-9)])
@pytest.mark.parametrize("name", RUNS)
def test_trajectories_match_the_table(name, solver):
    expected = table("circuits/trajectories").query("circuit == @name").set_index(["time", "population"]).to_xarray()
    start, events = RUNS[name]
    run = simulate(circuit(name), start, expected.time.values, events, solver=solver)
    assert list(run) == ["R", "V", *circuit(name).variables]
    for key in "RV":
        assert (abs(run[key] - expected[key]) / (expected[key].max("time") - expected[key].min("time"))).max() < 1e-7


@pytest.mark.parametrize("pulse", [basins.Dirac(), basins.AriaratnamStrogatz(4), basins.RectifiedPoisson(0.7)])
@pytest.mark.parametrize("tau_s", [0, 0.5])
@pytest.mark.parametrize("tau", [1, 0.02])
def test_the_papers_model_as_a_circuit_in_any_unit_of_time(pulse, tau_s, tau):
    def events(unit):
        return [Reset(Uniform(0, 1), 0.3, 1.1 * unit), basins.Sine(1, 0.4 / unit, 3 * unit)]

    population = Population(0.25, tau, "-1 + 0.3*V + 7.5/pi*s", 0.3, pulse)
    synapse = {"variables": {"s": f"(P_e - s)/{tau_s * tau}"}} if tau_s else {"definitions": {"s": "P"}}
    start = {"e": Uniform(1, 1)} | ({"s": 0.4} if tau_s else {})
    run = simulate(Circuit({"e": population}, **synapse), start, TIMES * tau, events(tau)).sel(population="e")
    expected = simulate(Model(g=0.3, pulse=pulse, tau_s=tau_s), basins.State(Uniform(1, 1), 0.4), TIMES, events(1))
    np.testing.assert_allclose([run.R * tau, run.V], [expected.R, expected.V], rtol=0, atol=1e-9)


def random_formula(random, depth):
    """Text, and the same as a function of the names' values."""
    if depth == 0 or random.random() < 0.15:
        name = random.choice(["x", "y", "k", "2", "0.5", "3"])
        return name, lambda values: np.float64(values.get(name, name))
    (a, f), (b, g) = random_formula(random, depth - 1), random_formula(random, depth - 1)
    forms = [
        *[(f"({a} + {b})", np.add), (f"({a} - {b})", np.subtract), (f"({a}*{b})", np.multiply)] * 3,
        (f"({a}/(1 + abs({b})))", lambda p, q: p / (1 + abs(q))),
        (f"(-{a}^2)", lambda p, _: -(p**2)),
        (f"(tanh({a})**5)", lambda p, _: np.tanh(p) ** 5),
        (f"((2 + sin({a}))^cos({b}))", lambda p, q: (2 + np.sin(p)) ** np.cos(q)),
        (f"min({a}, {b})", np.minimum),
        (f"max({a}, {b})", np.maximum),
        (f"exp(-abs({a}))", lambda p, _: np.exp(-abs(p))),
        (f"log(1 + sqrt(1 + {a}^2))", lambda p, _: np.log(1 + np.sqrt(1 + p**2))),
    ]
    text, function = forms[random.integers(len(forms))]
    return text, lambda values: function(f(values), g(values))


@pytest.mark.parametrize("seed", range(10))
def test_random_formulas_match_numpy_and_compile_nothing(seed):
    random = np.random.default_rng(seed)
    values = dict(zip("xyk", random.normal(size=3), strict=True))
    formulas = {f"f{i}": random_formula(random, 5) for i in range(40)}
    still = {"x": {"slope": 0, "start": values["x"]}, "y": {"slope": "0*k", "start": values["y"]}}
    slopes = {name: text for name, (text, _) in formulas.items()}
    run = simulate(Circuit({"e": Population(1)}, {"k": values["k"]}, still | slopes), Cauchy(0, 1), [1])
    expected = [function(values) for _, function in formulas.values()]
    np.testing.assert_allclose([run[name].item() for name in formulas], expected, rtol=1e-11, atol=1e-12)
    assert len(drive.signatures) == 1


def test_a_large_circuit_matches_its_closed_form():
    from scipy.stats import gamma

    chain = {"s0": "100*(1 - s0)"} | {f"s{i}": f"100*(s{i - 1} - s{i})" for i in range(1, 1000)}
    long = "+".join(["0.001*s999"] * 1000)
    populations = {f"p{i}": Population(1, current=f"R_p{(i + 1) % 100} - R_p{i}") for i in range(100)}
    large = Circuit(populations, variables=chain | {"total": f"{long} - s999"})
    run = simulate(large, dict.fromkeys(populations, Cauchy(-(0.5**0.5), 0.5**0.5)), [9.5, 10, 10.5])
    np.testing.assert_allclose(run.s999, gamma(1000, scale=0.01).cdf(run.time), atol=1e-8)
    np.testing.assert_allclose(run.total, 0, atol=1e-9)
    np.testing.assert_allclose(run.R, 0.5**0.5 / np.pi, atol=1e-9)


@pytest.mark.parametrize("solver", [None, Solver("rk4")])
@pytest.mark.parametrize(
    ("keys", "slope", "words"),
    [
        ({"gamma": "1 - x"}, "1", "gamma of population e turned negative"),
        ({"gamma": 1, "current": "sqrt(1 - x)"}, "1", "a formula of population e is NaN"),
        ({"gamma": 1}, "1 + 0*log(1 - x)", "the slope of x is NaN"),
        ({"gamma": 1}, "(1 + x)^2", "grows without bound"),
    ],
)
def test_a_run_that_fails_names_the_cause(keys, slope, words, solver):
    with pytest.warns(RuntimeWarning, match=f"failed.*{words}"):
        run = simulate(
            Circuit({"e": Population(**keys)}, variables={"x": slope}), Uniform(0, 1), [0.9, 2], solver=solver
        )
    assert np.isnan(run.R.values.ravel()).tolist() == [False, True]


def test_a_root_of_a_rate_that_starts_at_zero_is_no_failure():
    assert simulate(Circuit({"e": Population(1, current="sqrt(R)")}), Uniform(0.3, 1), [1]).R > 0


EI, (EI_START, _) = circuit("ei"), RUNS["ei"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: simulate(EI, Uniform(0, 1), [0]), "start must be a dict"),
        (lambda: simulate(EI, {"e": Uniform(0, 1)}, [0]), "no distribution for the population 'i'"),
        (lambda: simulate(EI, EI_START | {"E": 1}, [0]), "no population or variable. Did you mean 'e'"),
        (lambda: simulate(EI, EI_START, [0], [basins.Step(1, 1)]), "population is missing"),
        (lambda: simulate(EI, EI_START, [0], [basins.Step(1, 1, population="x")]), "unknown population 'x'"),
        (lambda: simulate(Model(), Uniform(0, 1), [0], [basins.Step(1, 1, population="e")]), "a Model has only one"),
        (lambda: simulate(EI, EI_START, [0], order_parameters=1), "order_parameters needs a Model"),
        (lambda: simulate(EI, EI_START, [0], reduced=True), "reduced needs a Model"),
        (lambda: simulate(Circuit({"e": Population(0)}), Uniform(0, 1), [0]), "gamma = 0.*needs a Model"),
    ],
)
def test_bad_input_says_what_to_do(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_projecting_a_start_projects_each_distribution():
    assert basins.project({"e": Uniform(0, 1), "s": 2})["e"].half_width == pytest.approx(4 / np.pi - 1)
