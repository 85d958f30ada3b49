"""Replays that go on until they are visibly on their attractor."""

import numpy as np
import pytest

import basins
import sweeps
from sweeps.analysis import replay
from sweeps.spec.loading import preset_tables
from tests import oracles

LOW, SADDLE, _ = oracles.dirac_fixed_points(g=0.35)


@pytest.fixture(scope="module")
def boundary():
    """Two cells of Fig. 3b, on either side of a boundary."""
    tables = preset_tables("fig3b")
    tables["start"]["phase"] = [3.975, 3.978]
    tables["reset"]["epsilon"] = 0.545
    return sweeps.run(tables)


def points_of(run):
    return run.V.values + 1j * np.pi * run.R.values


def test_by_default_both_sides_of_a_boundary_stop_at_the_saddle(boundary):
    for phase in boundary.phase.values:
        run = sweeps.trajectory(boundary, phase=phase)
        assert run.time[-1] == run.decision_time and abs(points_of(run)[-1] - SADDLE) < 0.2


def test_one_side_runs_to_the_low_state(boundary):
    run = sweeps.trajectory(boundary, phase=3.978, to_attractor=True)
    assert run.attractor == run.arrived_on == "low"
    assert abs(points_of(run)[-1] - LOW) < 0.005 and run.time[-1] < 30


def test_the_other_side_winds_onto_the_cycle_and_goes_round_it(boundary):
    run = sweeps.trajectory(boundary, phase=3.975, to_attractor=True)
    cycle = oracles.mobius(oracles.cauchy(0, 2), np.append(0, np.linspace(150, 155, 2000)), g=0.35)[1:, 0]
    last = points_of(run.sel(time=slice(run.time[-1] - 5, None)))  # a period is about 4.4
    distances = np.abs(last[:, None] - cycle)
    assert run.attractor == run.arrived_on == "cycle" and run.time[-1] < 60
    assert distances.min(axis=1).max() < 0.02 and distances.min(axis=0).max() < 0.04


def test_a_run_that_has_not_arrived_says_so(boundary, monkeypatch, capsys):
    monkeypatch.setattr(replay, "_LONGEST_APPROACH", 1)
    run = sweeps.trajectory(boundary, phase=3.975, to_attractor=True)
    assert "arrived_on" not in run.attrs and "still on its way to cycle" in capsys.readouterr().err


def test_a_label_that_a_coarse_solver_got_wrong_does_not_hide_where_the_run_ends():
    tables = preset_tables("fig3b") | {"solver": {"method": "adaptive", "tolerance": 1e-4}}
    tables["reset"]["epsilon"] = 0.545
    ends = [3.9, 4.05]
    for _ in range(3):  # which narrows the coarse solver's boundary down to 2e-10
        tables["start"]["phase"] = np.linspace(*ends, 1000).tolist()
        result = sweeps.run(tables)
        first = int(result.switched.values.argmax())
        result = result.isel(phase=[first - 1, first])
        ends = result.phase.values
    runs = [sweeps.trajectory(result.isel(phase=i), to_attractor=True) for i in range(2)]
    assert [run.attractor for run in runs] == ["cycle", "low"] and runs[0].arrived_on == runs[1].arrived_on


def test_an_axis_with_the_options_name_keeps_its_meaning():
    reset = {"distribution": "delta", "v0": 2, "epsilon": "to_attractor"}
    result = sweeps.run({"parameters": {"to_attractor": [0, 0.3]}, "reset": reset})
    assert sweeps.trajectory(result, to_attractor=0.3).attractor == "high"


def test_a_cell_without_its_start_names_what_exists():
    result = sweeps.run({"model": {"g": [0.1, 0.35]}, "start": {"attractor": "cycle"}})
    with pytest.raises(basins.InputError, match=r"it has no cycle\. What exists there: low, high"):
        sweeps.trajectory(result, g=0.1)
    with pytest.raises(basins.InputError, match="to_attractor must be True or False"):
        sweeps.trajectory(result, g=0.35, to_attractor="yes")
