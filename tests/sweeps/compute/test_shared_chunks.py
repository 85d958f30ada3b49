"""A refined map of few, expensive chunks keeps many cores busy, and no label depends on how."""

import threading
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import sweeps
from sweeps.compute import chunk, chunk_tasks, runner
from sweeps.compute.chunk_sizes import chunk_shape
from sweeps.compute.plan import shares_chunks
from sweeps.compute.shared_chunks import deal
from sweeps.spec.reader import read_spec
from sweeps.store.schema import outcomes_of
from tests.sweeps.circuits import circuit
from tests.sweeps.processes import assert_same_map
from tests.tables import span, uniform_map

CIRCUITS = circuit("ei", eta_i=span(-8, -2, 250), J_ei=span(10, 30, 250)) | {"solver": {"refine": 16}}
CODES = outcomes_of(read_spec(CIRCUITS)).codes


def label_a_disc(self, cells, _poll):
    """A stand-in for the circuits, which would take a minute."""
    rows, columns = np.divmod(cells, 250)
    labels = np.where(np.hypot(rows - 99, columns - 120) < 70, CODES["cycle"], CODES["steady"])
    return chunk.Labels(labels, np.full(len(cells), CODES["steady"]), cells / 7, None, {})


@pytest.fixture
def batches(monkeypatch):
    """The thread and the size of each batch of the stand-in."""
    found = []

    def label(self, cells, poll):
        found.append((threading.current_thread(), len(cells)))
        return label_a_disc(self, cells, poll)

    monkeypatch.setattr(chunk.Chunk, "label", label)
    monkeypatch.setattr(runner, "needs_processes", lambda *_: False)  # which would not have the stand-in
    return found


def test_a_map_over_circuits_is_shared_with_no_further_work(batches, capsys):
    alone = sweeps.run(CIRCUITS, workers=1, progress=False)
    words = capsys.readouterr().err
    work = sum(size for _, size in batches)
    batches.clear()
    shared = sweeps.run(CIRCUITS, workers=16, progress=False)
    assert_same_map(shared, alone)
    assert capsys.readouterr().err == words
    assert sum(size for _, size in batches) == work
    assert len({thread for thread, _ in batches}) > 1
    assert not any(thread.name.startswith("refine") for thread, _ in batches)
    assert np.array_equal(shared.attractor.values.ravel(), label_a_disc(None, np.arange(250**2), None).attractor)


@pytest.mark.parametrize("workers", [(2, 1), (1, 2)])
def test_a_checkpoint_serves_with_and_without_sharing(workers, batches, monkeypatch):
    expected = sweeps.run(CIRCUITS, workers=1)
    work = sum(size for _, size in batches)
    batches.clear()
    saved = []
    save = chunk_tasks.Store.save_checkpoint

    def save_until_killed(store, window, arrays):
        save(store, window, arrays)
        saved.append(np.count_nonzero(arrays["computed"]))
        if len(saved) == 3:
            raise sweeps.RunError("killed")

    with monkeypatch.context() as patch:
        patch.setattr(chunk_tasks, "LONGEST_TASK", 0)
        patch.setattr(chunk_tasks.Store, "save_checkpoint", save_until_killed)
        with pytest.raises(sweeps.RunError, match="killed"):
            sweeps.run(CIRCUITS, "map.zarr", workers=workers[0])
    batches.clear()
    assert_same_map(sweeps.run(CIRCUITS, "map.zarr", workers=workers[1]), expected)
    assert sum(size for _, size in batches) == work - saved[-1]
    assert not list(Path("map.zarr").rglob("*.checkpoint"))


def test_several_real_chunks_are_shared_at_once(monkeypatch):
    spec = {"model": {"g": span(0, 0.2, 5)}} | uniform_map(30, 40, method="adaptive", refine=4)
    monkeypatch.setattr(runner, "chunk_shape", lambda _: (5, 16, 25))
    expected = sweeps.run(spec)
    monkeypatch.setattr(runner, "shares_chunks", lambda *_: True)
    monkeypatch.setattr(runner, "smallest_batch", lambda *_: 8)
    assert_same_map(sweeps.run(spec, "map.zarr", workers=3), expected)


def test_an_error_in_one_batch_stops_all_chunks(monkeypatch):
    def fail(*_):
        raise sweeps.RunError("no memory")

    monkeypatch.setattr(chunk.Chunk, "label", fail)
    monkeypatch.setattr(runner, "shares_chunks", lambda *_: True)
    monkeypatch.setattr(runner, "chunk_shape", lambda _: (10, 10))
    with pytest.raises(sweeps.RunError, match="no memory"):
        sweeps.run(uniform_map(30, 30, refine=4), workers=3)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("refine")]


@pytest.mark.parametrize(("count", "threads"), [(289, 2), (289, 16), (1000, 16), (5, 16)])
def test_every_thread_is_dealt_equally_many_cells(count, threads):
    whole = chunk.Chunk.of(read_spec(CIRCUITS), (slice(0, 250),) * 2, 24)
    dealt = deal(whole, np.arange(count), threads, 1)
    sizes = [len(batch) for batch in dealt]
    assert sorted(np.concatenate(dealt)) == list(range(count))
    assert len(dealt) % min(threads, count) == 0
    assert max(sizes) <= min(min(sizes) + 1, 24)


def test_the_cells_of_a_model_are_dealt_together():
    spec = read_spec({"model": {"g": span(0, 0.2, 8)}} | uniform_map(10, 10, refine=4))
    dealt = deal(chunk.Chunk.of(spec, tuple(slice(0, n) for n in spec.shape), 1000), np.arange(800), 4, 1)
    assert Counter(model for batch in dealt for model in set(batch // 100)) == Counter(range(8))


def test_cheap_or_many_chunks_stay_whole():
    many = CIRCUITS | circuit("ei", eta_i=span(-8, -2, 2000), J_ei=span(10, 30, 2000))
    for spec in map(read_spec, (uniform_map(250, 250, refine=16), many)):
        assert not shares_chunks(spec, chunk_shape(spec), 16)
