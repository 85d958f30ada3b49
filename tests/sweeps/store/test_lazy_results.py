"""A lazy result gives the values of the map that was opened, or an error."""

import pickle
import shutil
from pathlib import Path

import h5netcdf
import h5py
import numpy as np
import pytest
import xarray as xr

import sweeps
from sweeps.cli.process import execute
from tests.sweeps.processes import chunk_files
from tests.tables import uniform_map

SPEC = uniform_map(45, 51)


@pytest.mark.parametrize("successor", [None, uniform_map(45, 51, max_time=1)])
def test_a_store_that_is_deleted_or_replaced(successor):
    result = sweeps.run(SPEC, "map.zarr")
    shutil.rmtree("map.zarr")
    if successor:
        sweeps.run(successor, "map.zarr")
    for use in (xr.Dataset.compute, sweeps.basin_fractions, sweeps.plot, sweeps.thresholds):
        with pytest.raises(sweeps.RunError, match="deleted, moved or replaced"):
            use(result)


@pytest.mark.parametrize("name", ["switched", "decision_time", "computed", "attractor"])
def test_a_lost_or_damaged_chunk(name):
    before = sweeps.run(SPEC, "map.zarr")
    expected = before.compute()
    (file := chunk_files("map.zarr", name)[0]).unlink()
    for result in [before] if name == "attractor" else [before, sweeps.open_map("map.zarr")]:  # or it reads as pending
        with pytest.raises(sweeps.RunError, match=f"{name} is damaged"):
            float(result[name].mean())
    file.write_bytes(b"nonsense")
    with pytest.raises(sweeps.RunError, match=f"{name} is damaged"):
        sweeps.open_map("map.zarr")[name].load()
    sweeps.run(SPEC, "map.zarr")
    assert before.equals(expected)


def test_an_axis_of_one_value_is_told_from_a_lost_one():
    for v0 in (0, 2):
        sweeps.run({"reset": SPEC["reset"] | {"v0": [v0], "epsilon": 0.3}}, f"{v0}.zarr")
        Path(f"{v0}.zarr/v0/c/0").unlink(missing_ok=True)
    assert sweeps.open_map("0.zarr").v0.values.tolist() == [0]
    with pytest.raises(sweeps.RunError, match="v0 is damaged"):
        sweeps.open_map("2.zarr")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("path", ["map.zarr", "map.nc"])
def test_a_result_can_be_selected_from_sent_and_saved_like_any_other(path):
    sweeps.run(SPEC, "map.zarr")
    execute(["export", "map.zarr", "-o", "map.nc"])
    result, expected = sweeps.open_map(path), xr.open_zarr("map.zarr").load()
    points = xr.DataArray([3, 40, 3], dims="point")
    for v0, epsilon in ((-1, slice(None, None, -7)), ([9, 2], slice(5, 5)), (points, points), (0, 0)):
        assert result.isel(v0=v0, epsilon=epsilon).equals(expected.isel(v0=v0, epsilon=epsilon))
    assert pickle.loads(pickle.dumps(result)).equals(expected)
    result.to_zarr("copy.zarr")
    result.to_netcdf("copy.nc", engine="h5netcdf")
    assert all(sweeps.open_map(copy).equals(expected) for copy in ("copy.zarr", "copy.nc"))


def test_info_and_plot_take_our_netcdf(capsys):
    result = sweeps.run(uniform_map(), "map.zarr")
    assert execute(["export", "map.zarr", "-o", "sent.nc"]) == execute(["info", "map.zarr"]) == 0
    of_store = capsys.readouterr().out
    assert (execute(["info", "sent.nc"]), capsys.readouterr().out) == (0, of_store)
    assert execute(["plot", "sent.nc"]) == execute(["plot", "map.zarr"]) == 0
    assert Path("sent.png").read_bytes() == Path("map.png").read_bytes()
    opened = sweeps.open_map("sent.nc")
    assert sweeps.thresholds(opened).equals(sweeps.thresholds(result))
    xr.Dataset({"attractor": 1}).to_netcdf("sent.nc", engine="h5netcdf")
    with pytest.raises(sweeps.RunError, match="deleted, moved or replaced"):
        opened.load()
    assert (execute(["info", "sent.nc"]), "not a map of qif-basins" in capsys.readouterr().err) == (2, True)


def test_netcdf_follows_the_conventions_and_has_text_that_matlab_reads():
    sweeps.run(uniform_map(), "map.zarr")
    execute(["export", "map.zarr", "-o", "map.nc"])
    with h5py.File("map.nc") as file:
        assert file.attrs["Conventions"].startswith(b"CF-")
        assert b"reset" in file["epsilon"].attrs["long_name"]
        kinds = [item.attrs.get_id(key).dtype for item in (file, *file.values()) for key in item.attrs]
        lengths = [text.length for kind in kinds if (text := h5py.check_string_dtype(kind))]
        assert len(lengths) > 10
        assert None not in lengths  # text of varying length is NC_STRING
        assert file["attractor"].attrs["flag_values"].dtype == np.int8


def test_an_axis_in_no_order_keeps_a_greek_name_in_netcdf():
    result = sweeps.run({"parameters": {"η": [-1, -1.2, -1.1]}, "model": {"i0": "η"}}, "map.zarr")
    assert execute(["export", "map.zarr", "-o", "map.nc"]) == 0
    assert sweeps.open_map("map.nc").equals(result)


def test_axes_of_text_or_in_no_order_are_auxiliary_coordinates_in_netcdf():
    reset = {"distribution": "delta", "v0": [2, -1, 0.5], "epsilon": [0.9, 0.3]}
    spec = {"start": {"attractor": ["low", "high"]}, "reset": reset, "measures": {"v0_index": "max(R)"}}
    result = sweeps.run(spec, "map.zarr").load()
    assert execute(["export", "map.zarr", "-o", "map.nc"]) == execute(["export", "map.nc", "-o", "again.nc"]) == 0
    for path in ("map.nc", "again.nc"):
        with h5netcdf.File(path) as file:
            assert [name for name in file.variables if name in file.dimensions] == ["epsilon"]
            assert file["attractor"].dimensions == ("start_index", "v0_index_", "epsilon")
        with h5py.File(path) as file:
            assert sorted(file["attractor"].attrs["coordinates"].split()) == [b"start", b"v0"]  # bytes are NC_CHAR
        assert sweeps.open_map(path).equals(result)
    cell = {"start": "high", "v0": -1, "epsilon": 0.9}
    assert sweeps.open_map("map.nc").sel(cell).equals(result.sel(cell))
    plain = xr.load_dataset("map.nc")
    assert plain.swap_dims(start_index="start", v0_index_="v0").equals(result)
    assert plain.set_xindex("start").set_xindex("v0").sel(cell).equals(result.sel(cell))
    result.to_netcdf("earlier.nc", engine="h5netcdf")  # with every axis a coordinate variable, as release 2 wrote
    assert sweeps.open_map("earlier.nc").equals(result)
