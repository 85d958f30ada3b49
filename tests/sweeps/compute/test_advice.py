"""What a run says of cells without a label of their own."""

import pytest

import sweeps
from basins.attractors.global_search import cache
from basins.names.outcomes import FAILED
from sweeps.cli.process import execute
from sweeps.compute.advice import advice
from sweeps.compute.chunk import Causes
from tests.sweeps.circuits import ei_map, named
from tests.sweeps.processes import write_spec


def driven(gamma, current, slope, starts):
    """One population, and a variable x that goes its own way from each of the `starts`."""
    return {
        "populations": {"e": {"gamma": gamma, "current": current}},
        "variables": {"x": slope},
        "start": {"distribution": "cauchy", "v0": 0, "half_width": 1, "x": starts},
    }


def test_an_attractor_that_the_search_missed_is_other(capsys):
    slope = "-tanh(x)*tanh(x - 500)*tanh(x - 510)"  # stable at 0, and at 510, where no seed comes
    result = sweeps.run(driven(1, -1, slope, [0.5, 520]))
    assert named(result) == ["steady", "other"]
    assert "other" in sweeps.basin_fractions(result).attractor
    said = capsys.readouterr().err
    assert "1 of 2 cells are other" in said
    assert "seeds in [solver]" in said


def test_the_command_counts_each_cause_and_info_has_only_the_codes(capsys):
    spec = driven("1 + x", "-sqrt(2 - x)", "-x", [-3, -2, 0.5, 3])
    assert execute(["sweep", write_spec(spec), "-o", "map.zarr"]) == 0
    assert named(sweeps.open_map("map.zarr")) == ["failed", "failed", "steady", "failed"]
    *_, heading, most, fewest = capsys.readouterr().err.splitlines()
    assert heading == "3 of 4 cells are failed:"
    assert most.startswith("  2: gamma of population e turned negative")
    assert fewest.startswith("  1: a formula of population e is NaN")
    assert execute(["info", "map.zarr"]) == 0
    assert "3 of 4 cells are failed: the integration broke down, a gamma turned" in capsys.readouterr().out


def test_more_time_is_not_advised_on_an_unstable_fixed_point(capsys):
    assert named(sweeps.run(driven(1, -1, "x - x^3", [0, 0.5]))) == ["undecided", "steady_2"]
    said = capsys.readouterr().err
    assert "1 of 2 cells are undecided" in said
    assert "symmetric start" in said
    assert "max_time" not in said


def test_cells_of_an_earlier_run_get_the_general_advice():
    lines = advice({"low": 5, "failed": 5}, {"model": {}}, Causes({(FAILED, "a reason"): 2}))
    assert lines[:2] == ["5 of 10 cells are failed:", "  2: a reason."]
    assert lines[2].startswith("  3 more: the integration broke down. Try a wider")


@pytest.mark.parametrize("network", [{}, {"network": {"neurons": 20, "settle_time": 10}}])
def test_every_search_of_a_map_and_its_replay_takes_the_seeds(network, monkeypatch):
    asked, keys_of = [], cache.keys_of
    monkeypatch.setattr(cache, "keys_of", lambda own, count, tag: asked.append(tag[1]) or keys_of(own, count, tag))
    sweeps.trajectory(sweeps.run(ei_map(0, 0.5) | network | {"solver": {"seeds": 7}}))
    assert set(asked) == {7}
