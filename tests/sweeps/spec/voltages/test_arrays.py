import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

from basins import InputError
from tests.sweeps.spec.voltages.reading import SIX, TIMES, load

TABLE = np.column_stack([TIMES, SIX])


class Tripwire:
    """Unpickling it makes a folder."""

    def __reduce__(self):
        return Path.mkdir, (Path("unpickled"),)


def save_v73(path, variables):
    """As MATLAB lays it out: a header of 512 bytes, structs as groups, arrays transposed, and text as numbers."""

    def store(group, members):
        for name, value in members.items():
            if isinstance(value, dict):
                store(group.create_group(name), value)
                continue
            is_text = isinstance(value, str)
            array = np.array(list(map(ord, value)), "u2") if is_text else np.array(value, float)
            group[name] = np.atleast_2d(array).T
            group[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")

    with h5py.File(path, "w", userblock_size=512) as file:
        store(file, variables)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "v.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "v4.mat": lambda path, variables: savemat(path, variables, format="4"),
    "v7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_v73,
}


def test_npy_files():
    np.save("v.npy", np.array([-0.5, 1.25], "f4")[:, None])
    assert load("v.npy") == [-0.5, 1.25]
    np.save("v.npy", np.rec.fromarrays([TIMES, SIX], names="t,Vm"))
    assert load("v.npy") == SIX
    for array, words in (([1, np.nan], "value 2 is nan"), (np.eye(2), "column"), ([1j], "no array of real numbers")):
        np.save("v.npy", array)
        with pytest.raises(InputError, match=words):
            load("v.npy")


def test_a_wide_table_is_taken_either_way_on_request():
    np.save("v.npy", TABLE.T)
    assert load("v.npy", column=2, transpose=False) == [0.1, -55.5]
    assert load("v.npy", column="all") == TIMES + SIX


@pytest.mark.parametrize("path", SAVERS)
def test_the_array_is_the_only_one_or_is_named(path):
    SAVERS[path](path, {"trace": SIX, "dt": 0.1, "note": "cell 3"})
    assert load(path) == SIX
    SAVERS[path](path, {"t": TIMES, "Vm": SIX})
    assert load(path) == SIX
    SAVERS[path](path, {"t": TIMES, "table": TABLE})
    assert load(path, array="table", column=2) == SIX
    for options in ({}, {"array": "u"}):
        with pytest.raises(InputError, match=r"set array to one of: 't' .*'table' \(6, 2\)"):
            load(path, **options)


@pytest.mark.parametrize("path", ["v7.mat", "v73.mat"])
def test_the_fields_of_a_struct(path):
    SAVERS[path](path, {"cell": {"t": TIMES, "Vm": SIX}})
    assert load(path) == SIX
    assert load(path, array="cell.t") == TIMES


@pytest.mark.parametrize("path", SAVERS)
def test_a_file_that_is_cut_short(path):
    SAVERS[path](path, {"v": np.random.default_rng(0).normal(size=500)})
    Path(path).write_bytes(Path(path).read_bytes()[:2000])
    with pytest.raises(InputError, match="cut short"):
        load(path)


def test_nothing_is_unpickled():
    pickled = np.array([Tripwire()])
    np.save("v.npy", pickled)
    np.savez("v.npz", settings=pickled, trace=SIX)
    assert load("v.npz") == SIX
    for path, options in (("v.npy", {}), ("v.npz", {"array": "settings"})):
        with pytest.raises(InputError, match="of real numbers"):
            load(path, **options)
    assert not Path("unpickled").exists()


def test_times_or_a_setting_are_not_taken_for_voltages_that_cannot_be_read():
    for other in ({"t": TIMES}, {"dt": 0.1}):
        np.savez("v.npz", trace=np.array(SIX, object), **other)
        with pytest.raises(InputError, match="unclear which array"):
            load("v.npz")


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize(
    "encoding",
    [
        {"_FillValue": -9999.0},
        {"_FillValue": np.nan},
        {"_FillValue": None, "missing_value": 1e20},
        {"_FillValue": -32767, "dtype": "i2", "scale_factor": 0.005, "add_offset": -60.0},
    ],
)
def test_netcdf_is_unpacked_and_its_missing_values_are_left_out(encoding, engine):
    data = xr.Dataset({"trace": ("sample", [np.nan, *SIX, np.nan])})
    data.to_netcdf("v.nc", engine=engine, encoding={"trace": encoding})
    assert load("v.nc") == pytest.approx(SIX, abs=1e-12)


def test_a_nan_that_no_attribute_declares_is_still_refused():
    with h5py.File("v.h5", "w") as file:
        file["v"] = [1, np.nan]
    with pytest.raises(InputError, match="value 2 is nan"):
        load("v.h5")


def test_the_cells_of_v73():
    save_v73("v.mat", {"stim": TIMES, "#refs#": {"a": SIX, "b": SIX[::-1]}})
    with h5py.File("v.mat", "r+") as file:
        file["Vm"] = np.array([[file["#refs#/a"].ref, file["#refs#/b"].ref]], h5py.ref_dtype)
        file["Vm"].attrs["MATLAB_class"] = np.bytes_("cell")
    with pytest.raises(InputError, match=r"unclear which array.*'Vm\{1\}'.*'Vm\{2\}'.*'stim'"):
        load("v.mat")
    assert load("v.mat", array="Vm{2}") == SIX[::-1]


def append_object(path, name):
    """Add a `string` to a file of v5, as an element of MATLAB's opaque class 17."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def flags(matlab_class):
        return element(6, struct.pack("<II", matlab_class, 0))

    index = element(14, flags(13) + element(5, struct.pack("<ii", 1, 1)) + element(1, b"") + element(6, bytes(4)))
    names = b"".join(element(1, text) for text in (name.encode(), b"MCOS", b"string"))
    with open(path, "ab") as file:
        file.write(element(14, flags(17) + names + index))


def test_objects_and_masks_beside_the_voltages_are_passed_over():
    savemat("v.mat", {"trace": SIX, "good": np.array(SIX) < -55})
    append_object("v.mat", "note")
    assert load("v.mat") == SIX


def test_another_array_is_not_taken_for_voltages_that_are_an_object():
    np.savez("v.npz", Vm=np.array(SIX, object), stim=TIMES)
    savemat("v7.mat", {"stim": TIMES})
    append_object("v7.mat", "Vm")
    append_object("v7.mat", "note")
    save_v73("v73.mat", {"Vm": SIX, "stim": TIMES})
    with h5py.File("v73.mat", "r+") as file:
        file["Vm"].attrs["MATLAB_class"] = np.bytes_("timetable")
    for path in ("v.npz", "v7.mat", "v73.mat"):
        with pytest.raises(InputError, match=r"'Vm' is an object.*'stim'"):
            load(path)
        assert load(path, array="stim") == TIMES
