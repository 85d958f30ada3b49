import contextlib
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from basins import InputError
from sweeps.spec.differences import differences
from sweeps.spec.presets import presets
from sweeps.spec.reader import read_spec
from tests.sweeps.spec.stored import assert_survives_storing
from tests.tables import span, uniform_map

CLEAN = """# a comment with an ε
[model]
i0 = -1.1
gamma = 0.3

[reset]
distribution = "uniform"
epsilon = { start = 0, stop = 0.9, num = 1000 }
v0 = [1, 2]
half_width = 1
"""
seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=400, suppress_health_check=list(HealthCheck)
)


def read_text(text, encoding="utf-8"):
    Path("spec.toml").write_bytes(text.encode(encoding, "replace"))
    return read_spec("spec.toml")


def test_axes_keep_the_order_of_the_file_and_defaults_are_filled_in():
    spec = read_text(CLEAN)
    assert list(spec.axes) == ["epsilon", "v0"]
    np.testing.assert_array_equal(spec.axes["epsilon"], np.linspace(0, 0.9, 1000))
    assert spec.tables["start"] == {"attractor": "low", "phase": 0}
    assert spec.tables["solver"] == {"method": "rk4", "dt": 1e-3, "tolerance": 1e-5, "max_time": 2000, "refine": 1}


def test_names_of_further_axes():
    reset = {"distribution": "delta", "v0": [0, 1], "epsilon": 0.5}
    spec = {
        "network": {"trials": 3, "neurons": [10, 20]},
        "start": {"distribution": "cauchy", "v0": np.arange(2), "half_width": range(1, 3)},
        "reset": [reset, reset | {"time": (1, 2)}],
        "stimulus": {"amplitude": [1, 2], "duration": 1},
        "model": {"pulse": "AriaratnamStrogatz", "M": [1, 2]},
    }
    expected = ["neurons", "start_v0", "start_half_width", "v0", "v0_2", "time_2", "amplitude", "m", "trial"]
    assert list(read_spec(spec).axes) == expected


RICH = {
    "model": {"pulse": "asymmetric_poisson", "r": [0.1, 0.2], "a": 1, "phi": 0, "psi": 3},
    "start": {"distribution": "kato_jones", "mu": 0.1 + 0.2j, "c": [0.5, 1], "synapse": 0.3},
    "reset": [
        {"distribution": "fourier", "moments": np.array([0.1j, 0.2]), "epsilon": 0.1},
        {"distribution": "mixture", "components": [{"weight": 1, "distribution": "delta", "v0": 0}], "epsilon": 1},
    ],
    "stimulus": [{"shape": "waveform", "times": [0, 1], "values": [1, 2]}, {"amplitude": 1, "duration": [1, 2]}],
    "network": {"seed": 2**100},
}


@pytest.mark.parametrize("source", [*presets(), RICH])
def test_the_stored_spec_is_itself_a_spec(source):
    spec = read_spec(source)
    assert read_spec(json.loads(spec.to_json())).tables == spec.tables
    assert_survives_storing(spec)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
def test_files_as_people_save_them(encoding):
    text = CLEAN.replace("i0", "I0").replace("gamma", "Gamma").replace("uniform", "Uniform").replace("[reset", "[RESET")
    text = text.replace("1000", "1e3").replace("0.3", '"0.3"').replace("stop", "Stop").replace("\n", "\r\n")
    text = "# Zelle ä, 37 °C, 5 µs – é\r\n" + text
    assert read_text(text, encoding).to_json() == read_text(CLEAN).to_json()
    named = '[parameters]\n"éš" = [1, 2]\n[model]\ng = "éš"\n'  # Latin-1 has no š
    assert list(read_text(named, encoding).axes) == ["éš"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.9", "0,9", "line 8.*comma"),
        ("0.3", "0,3", "line 4.*comma"),
        ("0.3", '"0,3"', "line 4.*gamma.*comma"),
        ("[1, 2]", "[0,5, 0,7]", "line 9.*v0 must be given once"),
        ("0.3", ".3", "line 4.*digit on both sides"),
        ('"uniform"', "uniform", "line 7.*quotes"),
        ('"uniform"', "“uniform”", "line 7.*straight quotes"),
        ('"uniform"', '"unifrom"', "line 7.*Did you mean 'uniform'"),
        ("half_width", "halfwidth", "line 10.*unknown key 'halfwidth'. Did you mean 'half_width'"),
        ("distribution", "distribtion", "Did you mean 'distribution'"),
        ("[reset]", "[rest]", "unknown table 'rest'. Did you mean 'reset'"),
        ("num", "n", "range of epsilon, unknown key 'n'"),
        ("half_width = 1", "", "half_width is missing"),
        ("half_width = 1", "half_width = -1", "line 10.*half_width must be at least 0"),
        ("-1.1", "nan", "line 3.*i0 must be a finite number"),
        ("-1.1", "true", "i0 must be a number"),
        ("0.9", "1.1", "line 8.*epsilon must be at least 0 and at most 1"),
        ("0.3", "[0.3, 0]", "gamma must be above 0.*no attractor to label"),
        ("gamma", "I0", "given twice"),
        ("i0", "eta", "Call it i0"),
        ("half_width = 1", "half_width = 1\ng = 0", r"belongs in \[model\]"),
        ("i0", "r", 'goes with pulse = "rectified_poisson"'),
        ("num", "step", "Give num"),
        ("# a", "```toml\n# a", "line 1.*Remove the lines with"),
        ("i0", "τ_e", 'line 3.*needs quotes, as in "τ"'),
        ("i0", "ds/dt", "line 3.*derivative under its bare name"),
        ("-1.1", "7.5/pi", "line 3.*formula in quotes"),
        ("-1.1", "-(1 + x)", "line 3.*formula in quotes"),
        ("-1.1", "J/pi", "line 3.*formula needs quotes"),
        ("i0", "J", r'line 3.*kappa = "J/pi"'),
        ("i0", "delta", "Call it gamma"),
        ("i0", "tau_m", r"units of the membrane time constant.*\[populations"),
        ("i0", "alpha", r"alpha-function synapse.*\[variables\]"),
        ("i0", "delay", "A delay stands in a formula"),
        ("v0 = [1, 2]", "v0 = 'epsilon'", "line 9.*formula of v0"),
        ("half_width = 1", "half_width = 1\n[[stimulus]]\nonset = 1", "line 11.*amplitude is missing"),
        ("0, stop", "0 stop", "line 8.*Put a comma"),
        ("1000", "1000,", "line 8.*no comma after"),
        (CLEAN, '{"model": {"g": 0, "g": 1}}', "'g' is given twice"),
        (CLEAN, "", "spec is empty"),
        ("1000", "10.5", "num must be a whole number"),
        ("1000", "1e11", "num must be from 1"),
        ("[1, 2]", "[]", "v0 must hold at least 1"),
        ("[model]", "[solver]\ndt = [1, 2]\n[model]", "dt cannot be an axis"),
        ("[model]", "[solver]\nrefine = 2\n[network]\n[model]", "refine must be 1"),
        ("[1, 2]", "[" * 5000 + "]" * 5000, "nested more than"),
        ("half_width", "a." * 100_000 + "a", "nested more than"),
        ("# a", "#" * 10_000_001, "limit of 10 MB"),
        ("half_width", '"\\u001b[31m"', r"'\\x1b\[31m'"),
    ],
    ids=itertools.count(),
)
def test_mistakes_get_their_line_and_cause(old, new, words):
    with pytest.raises(InputError, match=words):
        read_text(CLEAN.replace(old, new))


def test_an_error_carries_the_keys_that_lead_to_its_value():
    part = {"weight": 1, "distribution": "uniform", "v0": 0, "half_width": -1}
    resets = [{"distribution": "delta", "v0": 0, "epsilon": 1}, {"distribution": "mixture", "components": [part]}]
    with pytest.raises(InputError, match=r"in \[reset\] 2, half_width") as caught:
        read_spec({"reset": resets})
    assert caught.value.keys == ("reset", 1, "components", 0, "half_width")


def test_axes_of_whole_numbers_are_integers():
    spec = read_spec({"model": {"pulse": "ariaratnam_strogatz", "m": span(1, 3, 3), "g": [0, 1]}, "network": {}})
    assert {name: values.dtype.kind for name, values in spec.axes.items()} == {"m": "i", "g": "f", "trial": "i"}


def test_a_number_taken_from_a_dataset_is_a_number():
    one = xr.DataArray([1, 2], dims="x")[0]
    spec = {"reset": {"distribution": "delta", "v0": [one, 2], "epsilon": span(0, one, one + 1), "time": one}}
    plain = {"reset": {"distribution": "delta", "v0": [1, 2], "epsilon": span(0, 1, 2), "time": 1}}
    assert read_spec(spec).to_json() == read_spec(plain).to_json()


def test_too_many_cells_are_refused():
    with pytest.raises(InputError, match="limit is 1e10"):
        read_spec(uniform_map(10**7, 10**7))


def test_a_mixture_that_holds_itself_is_refused():
    part = {"weight": 1, "distribution": "mixture"}
    part["components"] = [part]
    with pytest.raises(InputError, match="nested"):
        read_spec({"start": {"distribution": "mixture", "components": [part]}})


def test_differences_are_of_values_not_of_spelling():
    spec = uniform_map(3, 3)
    listed = {"reset": spec["reset"] | {"epsilon": [0, 0.5, 1]}}
    assert differences(read_spec(spec), read_spec(listed)) == []
    assert differences(read_spec(spec), read_spec(spec | {"model": {"g": 0.1}})) == [
        "model.g is 0.0 there and 0.1 here"
    ]
    assert "order" in differences(read_spec(spec), read_spec({"reset": dict(reversed(spec["reset"].items()))}))[0]


WORDS = sorted(set(json.dumps(read_spec(RICH).tables).split('"')[1::2]) | {"histogram", "file", "edges", "num"})
words = st.sampled_from(WORDS) | st.text(max_size=5)
leaves = st.none() | st.booleans() | st.integers() | st.floats() | st.complex_numbers() | words | st.binary(max_size=3)
odd = st.sampled_from(
    [np.zeros((2, 2)), np.array(["a"]), np.array(1.0), np.array([None]), 10**400, span(0, 1, 2), {1: 2}]
)
values = st.recursive(
    leaves | odd, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=4)
)


@pytest.mark.filterwarnings("ignore:.*nothing uses the parameter")
@seeded
@given(st.sampled_from([*presets(), RICH]), st.data())
def test_any_value_anywhere_gives_a_spec_or_our_error(source, data):
    tables = place = json.loads(read_spec(source).to_json())
    while True:
        key = data.draw(st.sampled_from([*place, "file"] if isinstance(place, dict) else range(len(place))))
        inner = place.get(key) if isinstance(place, dict) else place[key]
        if not isinstance(inner, dict | list) or data.draw(st.integers(0, 4)) == 0:
            break
        place = inner
    place[key] = data.draw(values)
    with contextlib.suppress(InputError):
        spec = read_spec(tables)
        assert read_spec(json.loads(spec.to_json())).tables == spec.tables


@seeded
@given(st.binary(max_size=12), st.integers(0, len(CLEAN)), st.integers(0, 200))
def test_any_bytes_give_a_spec_or_our_error(noise, position, length):
    Path("spec.toml").write_bytes(CLEAN.encode()[:position] + noise + CLEAN.encode()[position + length :])
    with contextlib.suppress(InputError):
        assert read_spec("spec.toml").tables["solver"]["method"] == "rk4"
