"""`[parameters]`, formulas of them, and logarithmic ranges."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import basins
import sweeps
from basins import InputError
from sweeps.spec.differences import differences
from sweeps.spec.reader import read_spec
from tests.sweeps.spec.stored import assert_survives_storing
from tests.tables import span

TEXT = """[parameters]
J = 15
Hz = { start = 0.1, stop = "2*top", num = 4, log = true }
top = 50
f = "0.02*Hz"

[model]
kappa = "J/pi"

[stimulus]
shape = "sine"
amplitude = [1, "J/5"]
frequency = "f"
duration = "10/f"

[solver]
max_time = "10*top"
"""


def read_text(text):
    Path("spec.toml").write_text(text, "utf-8")
    return read_spec("spec.toml")


def test_formulas_tie_numbers_to_an_axis():
    spec = read_text(TEXT)
    assert (list(spec.axes), spec.experiment.model_axes) == (["Hz", "amplitude"], [])
    assert spec.axes["Hz"] == pytest.approx([0.1, 1, 10, 100])
    assert spec.axes["amplitude"].tolist() == [1, 3]
    model, _, (sine,), _ = spec.experiment.at({"Hz": np.array([1, 10]), "amplitude": 3})
    assert (model.kappa, spec.experiment.solver.max_time) == (15 / math.pi, 500)
    np.testing.assert_allclose([sine.frequency, sine.duration], [[0.02, 0.2], [500, 50]])


def test_the_stored_spec_keeps_its_formulas_and_is_a_spec():
    spec = read_text(TEXT)
    again = read_spec(json.loads(spec.to_json()))
    assert again.tables == spec.tables
    assert_survives_storing(spec)
    assert spec.tables["model"]["kappa"] == "J/pi"


def test_differences_see_a_parameter_and_a_ranges_kind_but_no_blanks():
    spec = read_text(TEXT)
    assert differences(spec, read_text(TEXT.replace("J/pi", "J / pi"))) == []
    assert differences(spec, read_text(TEXT.replace("15", "16"))) == ["parameters.J is 15.0 there and 16.0 here"]
    assert "Hz.log" in differences(spec, read_text(TEXT.replace("true", "false")))[0]


def test_names_keep_their_case_and_may_be_pythons_or_greek():
    parameters = {"U": 1, "u": 2, "lambda": 3, "η": 4, "gamma": [5, 6]}
    spec = read_spec({"parameters": parameters, "model": {"i0": "U + 10*u + 100*lambda + 1000*η", "g": "gamma"}})
    assert spec.experiment.model_axes == ["gamma"]
    assert spec.experiment.at({"gamma": 5}).model == basins.Model(i0=4321, g=5)


@pytest.mark.parametrize(("parameters", "text", "c"), [({}, "1 + 0.1j", 1 + 0.1j), ({"J": -0.5}, "1 + J", 0.5)])
def test_text_that_spells_a_number_is_one_unless_it_names_a_parameter(parameters, text, c):
    spec = read_spec({"parameters": parameters, "start": {"distribution": "kato_jones", "mu": 0.1, "c": text}})
    assert spec.experiment.at({}).start.distribution.c == c


def test_formulas_in_data_and_in_a_files_units():
    Path("v.csv").write_text("-60\n-50\n")
    spec = {
        "parameters": {"ms": 0.1, "rest": -60},
        "stimulus": {"shape": "waveform", "times": [0, "10*ms"], "values": ["-ms", 1]},
        "start": {"distribution": "histogram", "file": "v.csv", "offset": "rest + 5", "scale": 5},
    }
    cells = read_spec(spec).experiment.at({})
    assert cells.events == [basins.Waveform([0, 1], [-0.1, 1])]
    assert cells.start.distribution.edges[0] == pytest.approx(-1)


def test_a_parameter_that_stands_for_a_whole_number_is_an_axis_of_integers():
    spec = read_spec({"parameters": {"n": [1, 2]}, "model": {"pulse": "ariaratnam_strogatz", "m": "n"}})
    assert spec.axes["n"].dtype.kind == "i"


def test_a_map_over_a_mixtures_numbers_has_the_labels_of_single_runs():
    parts = [
        {"weight": "w", "distribution": "uniform", "v0": "v", "half_width": 1},
        {"weight": "1 - w", "distribution": "cauchy", "v0": "-v", "half_width": 0.5},
    ]
    reset = {"distribution": "mixture", "components": parts, "epsilon": 0.4}
    result = sweeps.run({"parameters": {"w": span(0, 1, 3), "v": [0.2, 2]}, "reset": reset})
    model = basins.Model()
    low = basins.find_attractors(model)["low"].at()
    for w in result.w.values:
        for v in result.v.values:
            mixture = basins.Mixture([(w, basins.Uniform(v, 1)), (1 - w, basins.Cauchy(-v, 0.5))])
            alone = basins.classify(model, low, basins.Reset(mixture, 0.4))
            assert result.switched.sel(w=w, v=v) == (alone.attractor != "low")
    assert 0 < result.switched.mean() < 1


def test_an_unused_parameter_gets_a_warning():
    with pytest.warns(UserWarning, match=r"spec.toml, line 2: in \[parameters\], nothing uses the parameter 'K'"):
        read_text(TEXT.replace("J = 15", "K = 1\nJ = 15"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("J/pi", "2*j/pi", r"line 8: in \[model\], in the formula of kappa, unknown name 'j' at character 3.*mean 'J'"),
        ("J/pi", "j", "unknown name 'j'"),
        ("J/pi", "J/(pi", "line 8.*never closed at character 3"),
        ("J/pi", "1/(J - 15)", "line 8.*kappa.*not finite at character 2"),
        ("J/pi", "R", "unknown name 'R'"),
        ("0.02*Hz", "log(Hz - 0.1)", r"line 5: in \[parameters\], in the formula of f.*not finite"),
        ("10/f", "f - 1", r"line 14: in \[stimulus\], duration must be at least 0"),
        ("top = 50", 'top = "a"\na = "top"', r"line [45]: in \[parameters\].*circle"),
        ("top = 50", "top = 50\ntime = 1", "line 5.*'time' is a reserved name"),
        ("top = 50", 'top = 50\n"a b" = 1', "line 5.*cannot be a name"),
        ("top = 50", "top = true", "line 4.*top must be a number"),
        ("top = 50", "top = [1, 2]", "line 17.*max_time.*cannot depend on the axis top"),
        ('"2*top"', '"f"', "line 3.*range of Hz, stop.*cannot depend on the axis Hz"),
        ("start = 0.1", "start = 0", "line 3.*log needs a start and a stop of one sign"),
        ("top = 50", "top = 50\nhz = [1, 2]", "line 5.*hz and Hz.*differ only in case"),
        ("top = 50", "top = 50\nSwitched = [1, 2]", "Switched and switched.*differ only in case"),
        ("top = 50", "top = 50\namplitude = [1, 2]", r"line 13.*axis amplitude already.*\[parameters\]"),
    ],
)
def test_mistakes_get_their_line_table_key_and_place(old, new, words):
    with pytest.raises(InputError, match=words):
        read_text(TEXT.replace(old, new))


def test_every_cell_of_tied_axes_is_tried():
    with pytest.raises(InputError, match="not finite"):
        read_spec({"parameters": {"a": [0, 1, 3], "b": [-1, 1, 4]}, "model": {"i0": "1/(a - b)"}})
