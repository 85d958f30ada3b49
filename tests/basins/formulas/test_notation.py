"""The functions that published models use, and hints that never change the mathematics."""

import math
from fractions import Fraction

import numpy as np
import pytest

import sweeps
from basins import Circuit, InputError, Model, Population, Uniform, classify, find_attractors
from basins.formulas.evaluation import evaluate
from basins.formulas.syntax import parse
from basins.vector_field.lowering import lower


def exprel_derivative(a):
    if abs(a) > 1:
        return (math.exp(a) * (a - 1) + 1) / a**2
    return float(sum(n * Fraction(a) ** (n - 1) / math.factorial(n + 1) for n in range(1, 25)))


# The value and the derivative.
FUNCTIONS = {
    "sinh": (math.sinh, math.cosh),
    "cosh": (math.cosh, math.sinh),
    "tan": (math.tan, lambda a: math.cos(a) ** -2),
    "atan": (math.atan, lambda a: 1 / (1 + a * a)),
    "erf": (math.erf, lambda a: 2 / math.sqrt(math.pi) * math.exp(-a * a)),
    "exprel": (lambda a: math.expm1(a) / a if a else 1.0, exprel_derivative),
    "log10": (math.log10, lambda a: 1 / (a * math.log(10))),
    "ln": (math.log, lambda a: 1 / a),
}
POSITIVE = [1e-200, 1e-9, 1e-3, 0.0999999, 0.1, 0.1000001, 0.7, 3.0, 25.0, 600.0]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_its_value_and_its_derivative_in_numpy_and_in_the_kernel(name):
    arguments = POSITIVE if name in ("log10", "ln") else [0.0, *POSITIVE, *(-a for a in POSITIVE)]
    values, derivatives = ([function(a) for a in arguments] for function in FUNCTIONS[name])
    field = lower(Circuit({"e": Population(1)}, variables={"a": f"{name}(a)"}))
    points, models = np.array([[1.0, 0.0, a] for a in arguments]), np.zeros(len(arguments), int)
    assert evaluate(parse(f"{name}(a)"), {"a": arguments}) == pytest.approx(values, rel=1e-14, abs=0)
    assert field.derivative(points, models)[:, 2] == pytest.approx(values, rel=1e-14, abs=0)
    assert field.jacobian(points, models)[:, 2, 2] == pytest.approx(derivatives, rel=1e-12, abs=1e-15)


def rate_at(current, **tables):
    return find_attractors(Circuit({"e": Population(1, current=current)}, **tables))["steady"].R


def steady_rate(current):
    return math.sqrt((current + math.hypot(current, 1)) / 2) / math.pi


@pytest.mark.parametrize(
    ("current", "tables", "value"),
    [
        ("π", {}, math.pi),
        ("J + half", {"parameters": {"J": "2*π"}, "definitions": {"half": "π/2"}}, 2.5 * math.pi),
        ("π", {"parameters": {"π": 2}}, 2),
        ("π", {"definitions": {"π": "2 + 0*R"}}, 2),
        ("π", {"variables": {"π": "2 - π"}}, 2),
        ("cosh*cosh(0) + ln + erf", {"parameters": {"cosh": 2, "ln": 3}, "variables": {"erf": "1 - erf"}}, 6),
    ],
)
def test_new_words_yield_to_a_users_own_names(current, tables, value):
    assert rate_at(current, **tables) == pytest.approx(steady_rate(value))


def test_pi_stands_in_every_formula_of_a_spec():
    spec = {
        "parameters": {"J": 7.5},
        "model": {"kappa": "J/π"},
        "stimulus": {"amplitude": [0.1, 1.5], "duration": "3*π"},
        "measures": {"x": "π*mean(R)", "y": "mean(π*R)"},
    }
    result = sweeps.run(spec)
    expected = [np.pi * find_attractors(Model())[name].R for name in ("low", "high")]
    assert result.x.values == pytest.approx(expected) and result.y.values == pytest.approx(expected)
    assert sweeps.weakest(result, "π*amplitude", "amplitude").cost == pytest.approx(
        np.pi * sweeps.thresholds(result, along="amplitude").item(), rel=1e-5
    )
    assert classify(Model(), Uniform(0, 1), measures={"x": "π"}).measures["x"] == math.pi


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("sign(a)", r"tanh\(k\*x\)"),
        ("sech(a)", "The functions are"),
        ("asin(a)", "The functions are"),
        ("log2(a)", r"log\(x\)/log\(2\)"),
        ("Exp(a)", "lower case, as exp"),
        ("cosh*a", r"write cosh\(x\)"),
        ("a²", r"power with \^"),
        ("(a + 1)²", r"power with \^"),
        ("a⁻¹", r"power with \^"),
        ("√a", r"sqrt\(x\)"),
        ("PI", "pi in lower case"),
        ("e^a", r"exp\(1\)"),
        ("tauR", "Choose from"),
        ("πR", "Choose from"),
        ("a2", "Choose from"),
        ("tau_i", "Choose from"),
        ("tau2", "Choose from"),
        ("pow(a, 2)", r"a\^b"),
        ("heav(a)", r"max\(0, min\(1, k\*x\)\)"),
        ("sigmoid(a)", r"1/\(1 \+ exp\(-x\)\)"),
        ("clip(a, 0, 1)", r"min\(max\(x, low\), high\)"),
        ("a.*R", "Leave out the dot"),
        ("a .^ 2", "Leave out the dot"),
        ("math.pi", r"pi for math\.pi"),
        ("R if a else 0", r"max\(0, min\(1, k\*x\)\)"),
        ("a > 0 ? R : 0", r"max\(0, min\(1, k\*x\)\)"),
        ("(a > 0)*R", r"max\(0, min\(1, k\*x\)\)"),
    ],
)
def test_a_hint_says_how_to_write_it_and_offers_nothing_else(text, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        Circuit({"n": Population(1, current=text)}, {"a": 1, "tau": 1, "tau_e": 1})
    assert "Did you mean" not in str(refusal.value)


@pytest.mark.parametrize(("slip", "meant"), [("kapa", "kappa"), ("Rn", "R_n"), ("KAPPA", "kappa")])
def test_a_slip_gets_its_name(slip, meant):
    with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
        Circuit({"n": Population(1, current=slip)}, {"kappa": 1})
