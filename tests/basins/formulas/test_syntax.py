import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basins import InputError
from basins.formulas.evaluation import evaluate
from basins.formulas.operations import FEATURES
from basins.formulas.syntax import LONGEST_FORMULA, parse
from basins.formulas.tree import features_in, names_in


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2**-x*4", 0.5),
        ("1 - 2 - x", -4),
        ("12/x/2", 2),
        ("--x + +1", 4),
        ("−1e−1*x", -0.1 * 3),
        ("min(x, 5, 2) + max(.5, -x)", 2.5),
        ("cos(pi)*abs(-x)", -3),
        ("lambda + in*τ + E - I", 1 + 2 * 4 + 5 - 6),
        ("exp(1)\n + 1", math.e + 1),
    ],
)
def test_values(text, value):
    assert evaluate(parse(text), {"x": 3, "lambda": 1, "in": 2, "τ": 4, "E": 5, "I": 6}) == value


@pytest.mark.parametrize(
    ("text", "holds"),
    [("1 < x < 2", False), ("1 < x <= 3 < 4", True), ("not x == 3 or x > 2 and x < 1", False), ("not (x < 1)", True)],
)
def test_conditions(text, holds):
    assert evaluate(parse(text, condition=True), {"x": 3}) == holds


def test_features_hold_their_own_formulas():
    formula = parse("a + max(R - b)/max(period, 1) + first(R > 1)", features=FEATURES)
    peak, period, first = features_in(formula)
    assert [peak.name, period.name, first.name] == ["max", "period", "first"]
    assert evaluate(peak.argument, {"R": 5, "b": 2}) == 3
    assert evaluate(formula, {"a": 1, peak: 6, period: 2, first: 10}) == 14
    assert (set(names_in(formula)), set(names_in(formula, within_features=False))) == ({"a", "R", "b"}, {"a"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "missing at the end"),
        ("a + * b", "missing at character 5"),
        ("2 x", "operator is missing at character 3.*product"),
        ("a*(b + c", "never closed at character 3"),
        ("a)", "stray '\\)' at character 2"),
        ("0,5*a", "no decimal mark"),
        ("exp(a, b)", "takes one value"),
        ("sqr(a)", r"square as x\^2, and a square root as sqrt"),
        ("exp*2", "no brackets"),
        ("mean(R)", r"belongs in \[attractors\]"),
        ("max(R)", "two numbers or more"),
        ("a > b", "a number is needed"),
        ("(a > b)*2", "needs numbers"),
        ("s' = -s", "left-hand side"),
        ("1e999", "not finite"),
        ("__import__('os')", "cannot read"),
        ("a\x1b[31m", r"\\x1b"),
    ],
)
def test_mistakes_get_their_place(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


@pytest.mark.parametrize(("before", "after", "value"), [("(", ")", 1), ("1+", "", 10_001), ("-", "", 1), ("1^", "", 1)])
def test_no_depth_is_too_great(before, after, value):
    assert evaluate(parse(before * 10_000 + "x" + after * 10_000), {"x": 1}) == value
    with pytest.raises(InputError, match="limit"):
        parse(before * LONGEST_FORMULA + "x")


PIECES = [*"()+-*/^,<>.e1x ", "**", "==", "not ", " and ", "min(", "exp(", "first(", "mean(", "period", "pi"]


@settings(derandomize=True, database=None, deadline=1000, max_examples=1500)
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=14).map("".join), st.booleans())
def test_any_text_gives_a_formula_or_our_error(text, condition):
    with contextlib.suppress(InputError):
        formula = parse(text, condition=condition, features=FEATURES)
        value = evaluate(formula, dict.fromkeys([*names_in(formula), *features_in(formula)], 0.5))
        assert value.dtype == (bool if condition else float)
