"""A huge map has few enough files, and a kill costs its long tasks little."""

import math
from pathlib import Path

import numpy as np
import pytest

import sweeps
from sweeps.compute import chunk, chunk_tasks, runner
from sweeps.compute.chunk_sizes import chunk_shape
from sweeps.spec.reader import read_spec
from sweeps.store.chunk_files import count_entries
from tests.sweeps.processes import assert_same_map
from tests.tables import span, uniform_map

MODEL_AXES = {name: span(0.1, 0.4, 10) for name in ("gamma", "i0", "kappa", "g", "tau_s")}
HUGE = {
    "plane": uniform_map(10**5, 10**5),
    "refined": uniform_map(10**5, 10**5, refine=16),
    "thin": uniform_map(10**6, 10**4) | {"stimulus": {"amplitude": [1], "duration": [1], "onset": [0]}},
    "models": {"model": MODEL_AXES} | uniform_map(300, 300),
    "network": uniform_map(100, 100) | {"network": {"neurons": 10**5, "trials": 1000}},
}


def grid_of(spec):
    return [math.ceil(size / side) for size, side in zip(spec.shape, chunk_shape(spec), strict=True)]


@pytest.mark.parametrize("name", HUGE)
def test_a_store_stays_under_100_000_files_and_has_tasks_for_many_cores(name):
    grid = grid_of(read_spec(HUGE[name]))
    assert count_entries(grid, 4) < 100_000
    assert math.prod(grid) >= (4000 if name == "thin" else 8000)  # each axis of one value adds a folder to each file


def test_the_count_of_files_is_that_on_disk(monkeypatch):
    monkeypatch.setattr(runner, "chunk_shape", lambda _: (1, 2, 3))
    sweeps.run({"model": {"g": [0, 0.1]}} | uniform_map(5, 7), "map.zarr")
    assert count_entries([2, 3, 3], 4) == 1 + len(list(Path("map.zarr").rglob("*")))


@pytest.mark.parametrize(("refine", "damaged"), [(1, False), (4, False), (1, True)])
def test_a_long_task_goes_on_from_its_checkpoint(refine, damaged, monkeypatch, capsys):
    monkeypatch.setattr(runner, "chunk_shape", lambda spec: spec.shape)
    spec = uniform_map(30, 30, method="adaptive", refine=refine)
    monkeypatch.setattr(chunk.Chunk, "audit", lambda *_: chunk.Audit())  # whose cells are not the map's
    expected, batches, label_cells = sweeps.run(spec), [], chunk.label_cells

    def label_until_killed(*arguments, **options):
        batches.append(arguments[4])
        if len(batches) == 4:
            raise sweeps.RunError("killed")
        return label_cells(*arguments, **options)

    monkeypatch.setattr(chunk, "label_cells", label_until_killed)
    monkeypatch.setattr(chunk_tasks, "batch_size", lambda *_: 50)
    monkeypatch.setattr(chunk_tasks, "LONGEST_TASK", 0)
    with pytest.raises(sweeps.RunError, match="killed"):
        sweeps.run(spec, "map.zarr")
    assert not sweeps.open_map("map.zarr").attractor.any()
    (checkpoint,) = Path("map.zarr").rglob("*.checkpoint")
    if damaged:
        checkpoint.write_bytes(checkpoint.read_bytes()[:200] + b"?" + checkpoint.read_bytes()[201:])
    assert_same_map(sweeps.run(spec, "map.zarr"), expected)
    assert sum(batches) - np.count_nonzero(expected.computed) == sum(batches[0 if damaged else 3 : 4])
    assert not checkpoint.exists()
    assert "900/900" in capsys.readouterr().err.splitlines()[-1]


def test_refinement_keeps_apart_any_codes_of_labels_and_starts(monkeypatch):
    def bands(self, cells, _poll):
        rows = cells // 64
        return chunk.Labels(np.where(rows < 20, 120, 9), np.where(rows < 40, 120, 9), np.ones(len(cells)), None, {})

    monkeypatch.setattr(chunk.Chunk, "label", bands)
    whole = chunk.Chunk.of(read_spec(uniform_map(64, 64, refine=8)), (slice(0, 64),) * 2, 1000)
    arrays = whole.compute(lambda: None)
    assert arrays["attractor"].T.tolist() == [[120] * 20 + [9] * 44] * 64
    assert arrays["switched"].T.tolist() == [[0] * 20 + [1] * 20 + [0] * 24] * 64
    assert arrays["computed"].mean() < 0.3
