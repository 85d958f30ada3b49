"""Circuits in specs, and `Circuit.from_file`."""

import contextlib
import json
import pickle
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from basins import Cauchy, Circuit, Delta, InputError, Population, RectifiedPoisson, Reset, Step, Uniform, classify
from basins.circuits.constants import Constants
from sweeps.spec.differences import differences
from sweeps.spec.reader import read_spec
from tests.sweeps.spec.test_reader import seeded, values
from tests.tables import DATA

TEXT = """[parameters]
J = [5, 6]
K = "2*J"
size = [1, 2]
width = 0.5

[populations.E]
gamma = [0.1, 0.2]
current = "K*R_E - drive"
pulse = "rectified_poisson"
r = "width"

[populations.i]
Gamma = "0.5"
tau = 2

[variables]
s = "R_E - s"
X = { slope = "-X", start = 1 }

[definitions]
drive = "s + R_i"

[attractors]
Rest = "period == 0"
busy = "mean(R_E) > 1"

[start]
s = [0, 1]
E = { distribution = "uniform", v0 = 0, half_width = 1 }

[start.i]
distribution = "delta"
v0 = [0, 1]

[reset]
population = "i"
distribution = "delta"
v0 = 1
epsilon = 0.5

[stimulus]
population = "E"
amplitude = "size"
duration = 3

[network]
neurons = { E = [80, 160], i = 20 }
"""
CELL = {"J": 5, "size": 2, "gamma_E": 0.1, "start_s": 1, "start_v0_i": 0, "neurons_E": 80, "trial": 0}
ONE = {"populations": {"e": {"gamma": 1, "current": "s"}}, "variables": {"s": "R - s"}}
EXAMPLES = sorted((DATA / "circuits").glob("*.toml"))


def read_text(text):
    Path("spec.toml").write_text(text, "utf-8")
    return read_spec("spec.toml")


def test_a_cell_has_the_circuit_start_and_events_that_were_written():
    spec = read_text(TEXT)
    assert (list(spec.axes), sorted(spec.experiment.model_axes)) == (list(CELL), ["J", "gamma_E"])
    circuit, start, events, network = spec.experiment.at(CELL)
    assert circuit.parameters == {"J": 5, "K": "2*J", "width": 0.5}
    assert (circuit.populations["E"].gamma, circuit.populations["i"]) == (0.1, Population(gamma=0.5, tau=2))
    assert Constants(circuit).pulses[0] == RectifiedPoisson(0.5)
    assert circuit.variables == {"s": {"slope": "R_E - s", "start": 0}, "X": {"slope": "-X", "start": 1}}
    assert start == {"s": 1, "E": Uniform(0, 1), "i": Delta(0)}
    assert events == [Reset(Delta(1), 0.5, population="i"), Step(2, 3, population="E")]
    assert (network.neurons, spec.axes["neurons_E"].dtype.kind) == ({"E": 80, "i": 20}, "i")


def test_many_cells_at_once_also_on_a_worker():
    experiment = pickle.loads(pickle.dumps(read_text(TEXT).experiment))
    circuit = experiment.at(CELL | {"J": np.array([5, 6]), "gamma_E": np.array([0.1, 0.2])}).model
    assert (Constants(circuit).values["K"].tolist(), circuit.populations["E"].gamma.tolist()) == ([10, 12], [0.1, 0.2])


@pytest.mark.parametrize("source", [tomllib.loads(TEXT), ONE, *EXAMPLES])
def test_the_stored_spec_is_itself_a_spec(source):
    spec = read_spec(source)
    again = read_spec(json.loads(spec.to_json()))
    assert (again.tables, again.experiment, list(again.axes)) == (spec.tables, spec.experiment, list(spec.axes))
    assert differences(spec, again) == []


def test_what_is_left_out_is_automatic_for_a_circuit_and_as_released_for_a_model():
    automatic = {"solver": {"method": "auto", "dt": "Auto", "max_time": "auto"}, "network": {"settle_time": "auto"}}
    tables = read_spec(ONE | {"network": {}}).tables
    assert tables == read_spec(ONE | automatic).tables
    assert tables["solver"] == {"method": "auto", "dt": "auto", "max_time": "auto", "tolerance": 1e-5, "refine": 1}
    assert (tables["network"]["settle_time"], tables["start"]["attractor"]) == ("auto", "lowest")
    assert read_spec(ONE | {"solver": {"dt": 1e-3}}).tables["solver"]["dt"] == 1e-3
    assert read_spec(automatic).tables == read_spec({"network": {}}).tables


@pytest.mark.parametrize("name", ["populations", "variables", "attractors"])
def test_the_order_counts_when_resuming(name):
    tables = tomllib.loads(TEXT)
    turned = tables | {name: dict(reversed(tables[name].items()))}
    assert f"the order of the {name}" in differences(read_spec(tables), read_spec(turned))[0]


@pytest.mark.parametrize(
    ("written", "meant"), [("Highest", "highest"), ("Cycle_2", "cycle_2"), ("Rest", "Rest"), ("Rest_2", "Rest_2")]
)
def test_the_names_of_a_start(written, meant):
    spec = read_spec(ONE | {"attractors": {"Rest": "period == 0"}, "start": {"attractor": written}})
    assert spec.experiment.at({}).start.attractor == meant


def test_the_only_population_need_not_be_named():
    start = {"distribution": "cauchy", "v0": 0, "half_width": 1, "s": 2}
    cells = read_spec(ONE | {"start": start, "stimulus": {"amplitude": 1, "duration": 2}}).experiment.at({})
    assert (cells.start, cells.events) == ({"e": Cauchy(0, 1), "s": 2}, [Step(1, 2)])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("K*R_E", "K*R_e", r"^spec.toml, line 9: in \[populations.E\], current: unknown name 'R_e' at character 3"),
        ("K*R_E", "sizes*R_E", "line 9.*Did you mean 'size'"),
        ("R_E - s", "R_E - ", r"line 18: in \[variables\], s: a number or a name is missing at the end"),
        ("s + R_i", "drive", r"line 22: in \[definitions\].*circle"),
        ("drive = ", "size = 1\ndrive = ", "line 22.*'size' is used twice"),
        ("X = {", "phase = {", "line 19.*'phase' is a reserved name"),
        ("K*R_E", "R_E/(J - 6)", "line 9.*not finite"),
        ("[0.1, 0.2]", "[0.1, -0.2]", r"line 8: in \[populations.E\], gamma must be at least 0"),
        ("width = 0.5", "width = 2", r"in \[populations.E\].*r must be above -1"),
        ("tau = 2", 'tau = "s"', r"line 15: in \[populations.i\].*'s' is no parameter"),
        ('Gamma = "0.5"', "", r"line 13: in \[populations.i\], gamma is missing"),
        ("tau = 2", "tau_m = 2", "line 15.*Call it tau"),
        ("tau = 2", "delta = 2", "Call it gamma"),
        ("tau = 2", "eta = 2", "Write it in current"),
        ("tau = 2", "J = 2", "Write it in current"),
        ("tau = 2", "alpha = 2", "alpha-function synapse"),
        ("tau = 2", "delay = 2", "A delay stands in a formula"),
        ("[populations.E]", "[populations]", r"'gamma' belongs to no population.*\[populations.e\]"),
        ("[populations.i]", "[populations.start]", "line 13.*'start' is a reserved name"),
        ("start = 1", "start = [1, 2]", r"line 19.*start cannot be an axis.*\[parameters\]"),
        ("slope", "slop", "line 19.*Did you mean 'slope'"),
        ("period == 0", "R_E < 1", r"line 25: in \[attractors\].*Write mean"),
        ("[network]", "[model]\n[network]", r"line 47: in \[model\], \[populations\] is given too"),
        ('population = "i"', 'population = "I"', r"line 37: in \[reset\], population cannot be 'I'. Did you mean 'i'"),
        ('population = "E"', "", r"line 42: in \[stimulus\], population is missing"),
        ("[start.i]", "[start.j]", "line 32.*unknown key 'j'"),
        ("half_width = 1", "half_width = -1", r"line 30: in \[start.E\], half_width must be at least 0"),
        ("E = { distribution", "# ", r"line 28.*\[start.E\] is missing"),
        ("s = [0, 1]", 'attractor = "lowest"', "line 29.*Keep one"),
        ("s = [0, 1]", "synapse = 1", r"synapses are \[variables\]"),
        (", i = 20", "", "line 48.*no size for i"),
        (", i = 20", ", I = 20", "unknown population 'I'"),
        ("i = 20", "i = 0", "line 48.*neurons of 'i' must be from 1"),
        ("width = 0.5", "width = 0.5\ngamma_e = [1, 2]", "gamma_E and gamma_e.*differ only in case"),
    ],
)
def test_mistakes_get_their_line_table_key_and_place(old, new, words):
    with pytest.raises(InputError, match=words):
        read_text(TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"variables": {"s": 1}}, r"in \[variables\], there is no circuit"),
        ({"populations": {}}, "there is no population"),
        ({"populations": {f"p{i}": {"gamma": 1} for i in range(501)}}, "limit is 500"),
        ({"stimulus": {"amplitude": 1, "duration": 1, "population": "e"}}, "population is for a circuit"),
        (ONE | {"attractors": {"Rest": "period == 0"}, "start": {"attractor": "rest"}}, "Did you mean 'Rest'"),
        (ONE | {"start": {"attractor": "low"}}, "Did you mean 'lowest'"),
    ],
)
def test_tables_that_do_not_fit_together(spec, words):
    with pytest.raises(InputError, match=words):
        read_spec(spec)


def test_a_hundred_populations_and_a_thousand_variables():
    populations = {f"p{i}": {"gamma": 1, "current": f"J*s{10 * i}"} for i in range(100)}
    variables = {f"s{i}": f"R_p{i % 100} - s{i}" for i in range(1000)}
    variables["s0"] += " + 0*s1" * 1500
    spec = read_spec({"parameters": {"J": [1, 2]}, "populations": populations, "variables": variables})
    assert list(spec.experiment.at({"J": 1}).model.populations) == list(populations)


def test_from_file_replaces_parameters():
    populations = {
        "e": Population(tau="tau", gamma=0.05, current="eta_e - J_ie*tau*R_i"),
        "i": Population(tau="tau", gamma=0.5, current="eta_i + J_ei*tau*R_e - J_ii*tau*R_i"),
    }
    parameters = {"tau": 14, "eta_e": 0.5, "eta_i": -4, "J_ei": 20, "J_ie": 5, "J_ii": 0.5}
    assert Circuit.from_file(DATA / "circuits" / "ei.toml", eta_i=-4) == Circuit(populations, parameters)


def test_from_file_takes_one_cell_of_a_map():
    circuit = read_text(TEXT).experiment.at(CELL).model
    assert Circuit.from_file("spec.toml", J=5, gamma_E=0.1) == circuit
    assert Circuit.from_file("spec.toml", K=3, gamma_E=0.1).parameters == {"K": 3, "width": 0.5}
    with pytest.raises(InputError, match=r"line 2: in \[parameters\], J is an axis.*J=1"):
        Circuit.from_file("spec.toml", gamma_E=0.1)
    with pytest.raises(InputError, match=r"no parameter 'j' to replace. Did you mean 'J'"):
        Circuit.from_file("spec.toml", j=5)
    with pytest.raises(InputError, match="J must be a number"):
        Circuit.from_file("spec.toml", J=[1, 2], gamma_E=0.1)


def test_from_file_keeps_the_parameters_of_measures():
    Path("spec.toml").write_text(
        "parameters = { unit = 1000, hertz = '2*unit', target = [1, 2], size = 3 }\n"
        "populations.e = { gamma = 2, current = 0 }\n"
        "stimulus = { amplitude = 'size', duration = 1 }\n"
        "measures = { rate = 'hertz*mean(R)', miss = 'mean(R) - target' }\n"
    )
    assert Circuit.from_file("spec.toml").parameters == {"unit": 1000, "hertz": "2*unit"}
    measures = tomllib.loads(Path("spec.toml").read_text())["measures"]
    outcome = classify(Circuit.from_file("spec.toml", target=2), Cauchy(0, 1), measures=measures)
    rate = 1 / np.pi  # without a current, πR = √(Γ/2)
    assert outcome.measures == pytest.approx({"rate": 2000 * rate, "miss": rate - 2})


def test_from_file_warns_of_a_parameter_that_no_table_uses():
    Path("spec.toml").write_text(TEXT.replace('"size"', "1"))
    with pytest.warns(UserWarning, match="line 4.*'size'"):
        Circuit.from_file("spec.toml", J=5, gamma_E=0.1)


@seeded
@given(st.data())
def test_any_value_anywhere_gives_a_spec_or_our_error(data):
    tables = place = tomllib.loads(TEXT)
    while True:
        key = data.draw(st.sampled_from(list(place) if isinstance(place, dict) else range(len(place))))
        if not isinstance(place[key], dict | list) or data.draw(st.integers(0, 4)) == 0:
            break
        place = place[key]
    place[key] = data.draw(values | st.sampled_from(["J", "K", "s", "R_E", "1/0", "i", "auto"]))
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*nothing uses")
        spec = read_spec(tables)
        assert read_spec(json.loads(spec.to_json())).tables == spec.tables
