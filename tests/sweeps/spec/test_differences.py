"""What a refusal to resume says about long values and about files."""

from pathlib import Path

import numpy as np
import pytest

import sweeps
from basins import InputError
from sweeps.spec.differences import differences
from sweeps.spec.reader import read_spec

FROM_FILE = {"distribution": "histogram", "file": "cells.txt"}
MIXED = {"distribution": "mixture", "components": [FROM_FILE | {"weight": 1}]}


@pytest.mark.parametrize("distribution", [FROM_FILE, MIXED])
def test_a_file_of_voltages_that_has_changed_is_named(distribution):
    spec = {"reset": distribution | {"epsilon": [0.1, 0.3]}, "solver": {"method": "adaptive"}}
    values = np.sort(np.random.default_rng(0).normal(size=200))
    np.savetxt("cells.txt", values)
    first = sweeps.run(spec, "map.zarr")
    np.savetxt("cells.txt", [*values, 4])
    with pytest.raises(InputError, match=r"another map: the voltages in cells\.txt[^;]*Restore"):
        sweeps.run(spec, "map.zarr")
    np.savetxt("cells.txt", values)
    Path("cells.txt").write_text("Vm\n" + Path("cells.txt").read_text())
    assert sweeps.run(spec, "map.zarr").equals(first)


def test_long_lists_are_shown_where_they_differ():
    def spec(values):
        return read_spec({"model": {"g": values}})

    assert differences(spec([*range(9)]), spec([*range(8), 9])) == ["model.g[8] is 8.0 there and 9.0 here"]
    assert differences(spec([*range(9)]), spec([*range(10)])) == ["model.g has 9 values there and 10 here"]


def test_long_formulas_are_shown_where_they_differ():
    def spec(middle):
        return read_spec({"populations": {"e": {"gamma": 1, "current": "R + " * 20 + middle + " + R" * 20}}})

    (line,) = differences(spec("17"), spec("18"))
    assert "17" in line.partition("there")[0]
    assert "18" in line.partition("there")[2]
