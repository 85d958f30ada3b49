import pickle

import numpy as np
import pytest

from basins import Circuit, InputError, Population
from basins.arguments.per_cell import per_cell, select, varying


def circuit(current="eta - s", tau=1, **tables):
    given = {"parameters": {"eta": 1}, "variables": {"s": "R_e - s"}} | tables
    return Circuit({"e": Population(gamma=0.1, tau=tau, current=current), "i": Population(gamma=0.1)}, **given)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: circuit("etaa - s"), r"\[populations.e\], current: unknown name 'etaa' at character 1.*mean 'eta'"),
        (lambda: circuit("eta - S"), "character 7.*Did you mean 's'"),
        (lambda: circuit("eta + R_x"), "unknown name 'R_x'"),
        (lambda: circuit("eta + R"), "Write R_e"),
        (lambda: circuit("eta*sin(t)"), r"\[drive\]"),
        (lambda: circuit("eta +"), r"\[populations.e\], current: .* at the end"),
        (lambda: circuit("s/(eta - 1)"), "current: the constant is not finite at character 2"),
        (lambda: circuit("s + sqrt(-eta)"), "not finite at character 5"),
        (lambda: circuit(tau="1 + s"), "tau: 's' is no parameter"),
        (lambda: circuit(tau="eta - 1"), "tau must be at least"),
        (lambda: circuit("a", definitions={"a": "b + eta", "b": "a"}), r"\[definitions\].*circle, . → . → ."),
        (lambda: circuit(definitions={"s": "1"}), "'s' is used twice"),
        (lambda: circuit(variables={"s": "-s", "e": "1"}), "also names a population"),
        (lambda: circuit(parameters={"eta": 1, "R_i": 1}), "used twice"),
        (lambda: circuit(parameters={"eta": 1, "period": 1}), r"\[parameters\], 'period' is a reserved name"),
        (lambda: circuit(parameters={"eta": np.inf}), "eta must be a finite number"),
        (lambda: circuit(parameters={"eta": "s"}), "no parameter"),
        (lambda: circuit(variables={"a b": "1"}), "cannot be a name"),
        (lambda: circuit(variables={"s": {"slope": "-s", "strat": 1}}), "Did you mean 'start'"),
        (lambda: circuit(variables={"s": {"slope": "-s", "start": "R_e"}}), r"\[variables\], s: 'R_e' is no param"),
        (lambda: circuit(attractors={"up": "R_e > 1"}), r"Write mean\(R_e\)"),
        (lambda: circuit(attractors={"up": "mean(R_e)"}), "comparison is missing"),
        (lambda: circuit(attractors={"other": "period > 0"}), "reserved"),
        (lambda: circuit(attractors={"cycle_2": "period > 0"}), "kept for a further 'cycle'"),
        (lambda: Circuit({"e": Population("-1")}), "gamma must be at least 0"),
        (lambda: Circuit({}), "one at least"),
        (lambda: Circuit({"e": {"gamma": 1}}), "must be a Population"),
        (lambda: Circuit({f"p{i}": Population(1) for i in range(501)}), "limit is 500"),
    ],
)
def test_bad_input_names_its_table_key_and_place(call, words):
    with pytest.raises(InputError, match=words) as caught:
        call()
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_an_unused_parameter_gets_a_warning():
    with pytest.warns(UserWarning, match="never uses the parameter 'J'"):
        circuit(parameters={"eta": 1, "J": 2})


def test_a_circuit_is_a_value_whose_order_counts():
    one = circuit()
    assert {one, pickle.loads(pickle.dumps(one)), circuit()} == {one}
    assert one != Circuit(dict(reversed(one.populations.items())), one.parameters, one.variables)
    with pytest.raises(TypeError, match="cannot be changed"):
        one.parameters["eta"] = 2


def test_any_number_can_differ_from_cell_to_cell():
    many = circuit(parameters={"eta": per_cell([1, 2])}, tau=per_cell([3, 4]))
    assert len(list(varying((many, 1.0)))) == 2
    assert select([many], 1) == [circuit(parameters={"eta": 2}, tau=4)]
