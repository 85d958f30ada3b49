import numpy as np
import pytest

from basins import Cauchy, Circuit, Population, Reset, Solver, Uniform, classify, simulate, simulate_network
from basins.arguments.per_cell import per_cell
from basins.messages.errors import InputError
from basins.vector_field.lowering import lower
from basins.vector_field.problems import Problems
from tests.delay_oracle import RUN, by_steps, delayed_circuit, firing_rate_slopes, steady_state

RATE, VOLTAGE = steady_state()
AT_REST, RESET = Cauchy(VOLTAGE, np.pi * RATE), Reset(Uniform(0, 0.2), 0.6)
START = Cauchy(0.3, 1.0)


@pytest.mark.parametrize("solver", [None, Solver("rk4")])
def test_a_run_off_the_manifold_has_its_true_past(solver):
    run = simulate(delayed_circuit(), AT_REST, RUN["times"], [RESET], solver=solver).squeeze()
    assert run.R.values == pytest.approx(RUN["R"], abs=1e-8)
    assert run.V.values == pytest.approx(RUN["V"], abs=1e-8)


def test_a_delay_of_0_is_the_plain_circuit():
    plain = Circuit({"e": Population(gamma=0.1, current="1 + 2.5*R")})
    runs = [simulate(circuit, AT_REST, [3, 9], [RESET]) for circuit in (delayed_circuit(D=0), plain)]
    assert runs[0].equals(runs[1])


def test_a_delay_may_be_shorter_than_a_step():
    def slope(t, y, solution):
        return firing_rate_slopes(*y, 0.1, 1 + 2.5 * solution(t - 0.01)[0])

    problem = Problems(lower(delayed_circuit(D=0.01)), np.zeros(1, int), {"e": START})
    flow, _ = problem.solve(Solver("adaptive", tolerance=1e-7), deadline=3.0)
    rate, voltage = by_steps(slope, [1 / np.pi, 0.3], 0.01, 3)(3)
    assert flow.steps[0] < 3 / 0.01 / 2
    assert flow.point[0] == pytest.approx([np.pi * rate, -voltage], abs=2e-6)


def test_any_formula_can_be_delayed_and_nested_delays_add_up():
    circuit = Circuit(
        {"e": Population(gamma=0.2, current="1 + delayed(V*s + delayed(drive, 0.5), 1)")},
        variables={"s": {"slope": "delayed(R, 0.5) - s", "start": 0.2}},
        definitions={"drive": "3*R^2"},
    )

    def slope(t, y, solution):
        current = 1 + solution(t - 1)[1] * solution(t - 1)[2] + 3 * solution(t - 1.5)[0] ** 2
        return *firing_rate_slopes(y[0], y[1], 0.2, current), solution(t - 0.5)[0] - y[2]

    run = simulate(circuit, START, [6]).squeeze()
    assert [run.R, run.V, run.s] == pytest.approx(by_steps(slope, [1 / np.pi, 0.3, 0.2], 0.5, 6)(6), abs=1e-8)


WEIGHTS = np.array([[0, 1, 2], [0.5, 0, 0], [-1, 1.5, 1]])
LENGTHS = np.array([[0, 1, 3], [2, 0, 7], [4, 1, 0]])
NETWORK = Circuit(
    {"e": Population(gamma=0.3, current="1 + node/2 + 2*(W @ delayed(R, L/speed))")},
    parameters={"speed": 2},
    matrices={"W": WEIGHTS, "L": LENGTHS},
)


def test_each_connection_has_its_own_delay():
    def slope(t, y, solution):
        rates = [[solution(t - d / 2)[j] if d else y[j] for j, d in enumerate(row)] for row in LENGTHS]
        return np.concatenate(
            firing_rate_slopes(y[:3], y[3:], 0.3, 1 + np.arange(3) / 2 + 2 * (WEIGHTS * rates).sum(1))
        )

    expected = by_steps(slope, [1 / np.pi] * 3 + [0.3] * 3, 0.5, 5)(5)
    assert simulate(NETWORK, START, [5]).R.values.ravel() == pytest.approx(expected[:3], abs=1e-8)


@pytest.mark.parametrize("method", ["adaptive", "rk4"])
def test_a_cell_depends_on_neither_its_lane_nor_its_neighbours(method):
    delays = np.r_[1e-5, 0.02, np.linspace(0.1, 4, 38)]

    def ends(cells):
        field = lower(delayed_circuit(D=per_cell(delays[cells])), len(cells))
        problems = Problems(field, np.arange(len(cells)), {"e": AT_REST}, [RESET])
        return problems.solve(Solver(method), deadline=7.0)[0].point

    whole = ends(np.arange(40))
    assert np.array_equal(ends(np.array([39, 1, 0])), whole[[39, 1, 0]])


def _binned(circuit, start, events, end):
    rates = simulate(circuit, start, np.arange(0.005, end, 0.01), events).R.values
    return rates.reshape(-1, 25, *rates.shape[1:]).mean(axis=1)


@pytest.mark.parametrize(
    ("circuit", "neurons", "error"),
    [
        (delayed_circuit(), 100_000, 0.02),
        (delayed_circuit(D=3e-4), 20_000, 0.04),
        (NETWORK, 20_000, 0.04),
        (Circuit({"e": Population(0.2, current="1 + delayed(s + R^2, 1)")}, variables={"s": "3*R - s"}), 50_000, 0.04),
    ],
)
def test_spiking_neurons_follow_the_run(circuit, neurons, error):
    network = simulate_network(circuit, AT_REST, np.linspace(0, 6, 25), [RESET], neurons=neurons, progress=False)
    assert network.R.values[1:] == pytest.approx(_binned(circuit, AT_REST, [RESET], 6), abs=error)


@pytest.mark.parametrize(
    ("current", "message"),
    [
        ("delayed(R)", "takes two values, not 1"),
        ("delayed(R, V)", "'V' is no parameter"),
        ("delayed(2, R)", "Write the signal first"),
        ("delayed(R, 1 - 3)", "the delay is -2"),
        ("delayed(R, 1e4)", "the delay is 10000, and the limit is 2621"),
        ("R(t - 5)", r"write delayed\(R, 5\)"),
    ],
)
def test_a_bad_delay_is_refused_at_once(current, message):
    with pytest.raises(InputError, match=message):
        Circuit({"e": Population(gamma=1, current=current)})


def test_a_fixed_step_lowers_the_limit():
    with pytest.raises(InputError, match="take a longer dt"):
        simulate(delayed_circuit(D=300), START, [1], solver=Solver("rk4"))


def test_a_measure_cannot_be_delayed():
    with pytest.raises(InputError, match="delayed cannot stand in a measure"):
        classify(delayed_circuit(), START, measures={"m": "mean(R*delayed(R, 1))"})


def test_delayed_is_no_reserved_word():
    circuit = Circuit({"e": Population(gamma=1, current="delayed*R")}, parameters={"delayed": 2})
    assert np.isfinite(simulate(circuit, START, [1]).R).all()


def test_a_narrow_spike_in_the_past_is_not_stepped_over():
    """The first population fires one volley and falls silent, so the steps are long when the second hears of it."""
    populations = {"a": Population(gamma=1e-3, current=-1), "b": Population(gamma=0.1, current=-1)}
    circuit = Circuit(populations, variables={"heard": "delayed(R_a, 20)", "fired": "R_a"})
    start = {"a": Cauchy(3, 1e-2), "b": Cauchy(-1, 0.05)}
    run = simulate(circuit, start, [10, 30], solver=Solver("adaptive", tolerance=1e-6))
    assert run.heard[1].item() - 20 * 1e-2 / np.pi == pytest.approx(run.fired[0].item(), abs=1e-4)
    assert run.fired[0].item() == pytest.approx(1, abs=0.01)
