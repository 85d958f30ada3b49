"""What people try at first, and must be led on from."""

from pathlib import Path

import pytest

import basins
import sweeps
from tests.tables import uniform_map

CIRCUIT = basins.Circuit({"e": basins.Population(1, current="J*R")}, {"J": 1})


def open_a_spec():
    Path("spec.toml").write_text("")
    sweeps.open_map("spec.toml")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: basins.Circuit({"e": basins.Population(1, current="2*R_e(t - 5)")}), r"write delayed\(R, 5\)"),
        (lambda: basins.Circuit({"e": basins.Population(1, current="2*R_e(t) - 5")}), r"leave out any \(t\)"),
        (lambda: sweeps.run({"solver": {"method": "RK45"}}), 'write "adaptive"'),
        (open_a_spec, "is a spec, not a store.*basins sweep"),
        (lambda: sweeps.plot(basins.simulate(basins.Model(), basins.Delta(0), [1])), "plot_trajectory"),
        (lambda: basins.bifurcations(CIRCUIT, gamma_e=(0.1, 1)), "give it a name in parameters"),
    ],
)
def test_a_refusal_gives_the_next_step(call, words):
    with pytest.raises(basins.InputError, match=words):
        call()


def test_a_store_with_the_name_of_an_export_is_said_to_be_none(capsys):
    sweeps.run(uniform_map(2, 2, method="adaptive"), "map.nc", progress=False)
    assert "will be a zarr folder" in capsys.readouterr().err


def test_a_replay_far_outside_the_map_names_its_cell(capsys):
    reset = {"distribution": "delta", "v0": [2], "epsilon": [0, 0.1, 0.3]}
    result = sweeps.run({"reset": reset, "solver": {"method": "adaptive"}}, progress=False)
    sweeps.trajectory(result, v0=2, epsilon=0.35)
    assert capsys.readouterr().err == ""
    sweeps.trajectory(result, epsilon=0.9)
    assert "epsilon = 0.9 lies outside the map, whose nearest cell has 0.3" in capsys.readouterr().err


@pytest.mark.parametrize("is_watched", [True, False])
def test_a_long_search_shows_its_time_only_to_someone_who_waits(is_watched, monkeypatch, capsys):
    seconds = iter(range(10**6))
    monkeypatch.setattr("tqdm.std.time", lambda: next(seconds))
    monkeypatch.setattr("basins.messages.progress._live", lambda: is_watched)
    basins.branches(basins.Model(), g=[0.111, 0.333])
    assert ("branches: 00:0" in capsys.readouterr().err) == is_watched
