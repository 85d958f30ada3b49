"""`crossings` and `lyapunov` have the values of normal forms."""

import numpy as np
import pytest

from basins import Cauchy, Circuit, Population, classify
from sweeps.spec.reader import read_spec
from sweeps.store.schema import format_of

START = {"e": Cauchy(0, 1), "c": 1, "s": 0}


def oscillator(rate, **parameters):
    """The unit circle turns at 3 radians a unit of time, and draws in its neighbours at twice the `rate`."""
    variables, definitions = {"c": "k*c - 3*s", "s": "k*s + 3*c"}, {"k": f"{rate}*(1 - c^2 - s^2)"}
    current = " + ".join(["-400", *parameters])  # where the neurons relax at the rate 40
    return Circuit({"e": Population(1, current=current)}, parameters, variables, definitions)


@pytest.mark.parametrize("rate", [0.1, 15])
def test_a_cycles_exponent_is_right_however_small_its_multiplier(rate):
    measures = {"exponent": "lyapunov", "once": "crossings(c > 0.5)", "twice": "crossings(c*s > 0 and R > 0)"}
    found = classify(oscillator(rate), START, measures=measures).measures
    assert list(found.values()) == pytest.approx([-2 * rate, 1.5 / np.pi, 3 / np.pi], rel=1e-5)


def test_a_fixed_point_has_its_leading_eigenvalue_and_no_crossings():
    circuit = Circuit({"e": Population(1, current="0")})  # W = √i, whose eigenvalue is 2iW
    found = classify(circuit, Cauchy(0, 1), measures={"lyapunov": "lyapunov", "crossings": "crossings(R > 0.1)"})
    assert found.measures == pytest.approx({"lyapunov": -np.sqrt(2), "crossings": 0})


def test_a_torus_has_both_frequencies():
    variables = {"a": "h*a - sqrt(2)*b", "b": "h*b + sqrt(2)*a", "c": "k*c - 3*s", "s": "k*s + 3*c"}
    circuit = Circuit({"e": Population(1)}, {}, variables, {"k": "1 - c^2 - s^2", "h": "1 - a^2 - b^2"})
    measures = {"slow": "2*pi*crossings(a > 0)", "fast": "2*pi*crossings(s > 0.9)", "exponent": "lyapunov"}
    found = classify(circuit, START | {"a": 1}, measures=measures).measures
    assert list(found.values()) == pytest.approx([np.sqrt(2), 3, 0], rel=1e-4)


def test_a_users_own_names_keep_their_meaning():
    found = classify(oscillator(1, lyapunov=2, crossings=3), START, measures={"x": "lyapunov*crossings"})
    assert found.measures["x"] == 6


@pytest.mark.parametrize(
    ("tables", "version"),
    [
        ({"measures": {"x": "crossings(R > 1)"}}, 3),
        ({"measures": {"x": "lyapunov"}}, 3),
        ({"measures": {"x": "lyapunov*crossings"}, "parameters": {"lyapunov": 1, "crossings": 2}}, 2),
    ],
)
def test_only_a_store_that_uses_them_is_of_the_new_format(tables, version):
    assert format_of(read_spec(tables)) == version
