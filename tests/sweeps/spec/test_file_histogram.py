import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import sweeps
from basins import InputError
from basins.numeric_tables import reading
from sweeps.spec.reader import read_spec
from sweeps.spec.voltage_warnings import summary_warning

MILLIVOLTS = np.linspace(-62, -48, 50)


def reset_from(file, **keys):
    return read_spec({"reset": {"distribution": "histogram", "file": file, "epsilon": 0.3, **keys}}).tables["reset"]


@pytest.mark.parametrize(
    ("values", "keys", "words"),
    [
        (MILLIVOLTS / 1000, {"offset": -55, "scale": 5}, "offset = -0.055 and scale = 0.005"),
        (MILLIVOLTS / 1000, {"offset": -55, "scale": 20}, "offset = -0.055 and scale = 0.02"),
        (MILLIVOLTS / 1000, {}, "seems to be in volts"),
        (MILLIVOLTS, {"offset": -0.055, "scale": 0.005}, "in the file's unit"),
        (MILLIVOLTS, {"offset": 55, "scale": 5}, "in the file's unit"),
        (MILLIVOLTS, {}, "in the file's unit"),
    ],
)
def test_mixed_up_units_get_a_warning(values, keys, words, capsys):
    np.savetxt("v.txt", values)
    reset_from("v.txt", **keys)
    message = capsys.readouterr().err
    assert "implausible" in message
    assert words in message


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (np.append(MILLIVOLTS, 40), {"offset": -55, "scale": 5}),
        (MILLIVOLTS / 1000, {"offset": -0.055, "scale": 0.005}),
        (np.random.default_rng(0).standard_cauchy(500), {}),
    ],
)
def test_plausible_voltages_get_none(values, keys, capsys):
    np.savetxt("v.txt", values)
    reset_from("v.txt", **keys)
    assert "Warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("below", "words"),
    [
        ("0.708", "value 7 of 7, 0.708, is the mean"),
        ("\n0.708333333333333\n1.31\n6", "value 7 of 9, 0.708333, is the mean"),
        ("4.25", "value 7 of 7, 4.25, is the sum"),
    ],
)
def test_an_unlabelled_summary_gets_a_warning(below, words, capsys):
    Path("v.txt").write_text(f"v\n-1.25\n0.5\n2.5\n1\n-0.25\n1.75\n{below}\n")
    reset_from("v.txt")
    assert words in capsys.readouterr().err
    assert sum(reset_from("v.txt", last_line=7)["weights"]) == 6
    assert "Warning" not in capsys.readouterr().err


@pytest.mark.parametrize("digits", [0, 1, 2, 3, 15])
def test_voltages_seldom_pass_for_a_summary(digits):
    files = np.random.default_rng(digits).normal(-55, 2, (500, 30)).round(digits)
    assert sum(summary_warning(values) is not None for values in files) <= 10


def test_the_keys_reach_the_reader_which_says_what_it_read(capsys):
    np.savez("v.npz", a=[[0, 1, 2], [3, 4, 5]], b=[7, 8])
    assert reset_from("v.npz", array="a", column="2", transpose=True)["edges"][0] == 3
    assert "v.npz, array 'a', row 2: v from 3 to 5" in capsys.readouterr().err


@pytest.mark.parametrize("keys", [{"array": 1}, {"last_line": 0}, {"sheet": [1]}, {"decimal": ";"}])
def test_a_key_of_the_wrong_kind(keys):
    with pytest.raises(InputError, match=f"{next(iter(keys))} must be"):
        reset_from("v.txt", **keys)


def test_transpose_is_true_or_false():
    with pytest.raises(InputError, match=r"transpose cannot be 2\. Choose from: true, false"):
        reset_from("v.txt", transpose=2)


def test_memory_stays_below_five_times_the_file(monkeypatch):
    monkeypatch.setattr(reading, "LARGEST_FILE", 4_000_000)  # so much is reserved at first, but never touched
    values = np.random.default_rng(0).normal(size=200_000)
    Path("v.txt").write_text("".join(f"{value:.15f}\n" for value in values))
    tracemalloc.start()
    try:
        total = sum(reset_from("v.txt")["weights"])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert total == len(values)
    assert peak < 5 * Path("v.txt").stat().st_size


def test_the_store_holds_the_histogram_of_a_file_beside_the_spec():
    Path("far").mkdir()
    np.savetxt("far/v.txt", np.linspace(-50, -40, 5001))
    Path("far/s.toml").write_text(
        '[reset]\ndistribution = "histogram"\nfile = "v.txt"\noffset = -55\nscale = 5\nbins = 8\nepsilon = [0.18, 0.19]'
    )
    result = sweeps.run("far/s.toml", "map.zarr")
    Path("far/v.txt").unlink()
    stored = read_spec(json.loads(result.attrs["spec"])).tables["reset"]
    assert ("file" in stored, sum(stored["weights"]), stored["edges"][0]) == (False, 5001, 1)
    assert result.switched.values.tolist() == [0, 1]  # as Uniform(2, 1) does, whose threshold is 0.184
