"""The estimate of a refined map's wrong cells."""

import re

import numpy as np
import pytest

import sweeps
from sweeps.compute import chunk, runner
from sweeps.compute.spot_checks import AUDIT, Audit, draw, generator
from tests.sweeps.processes import stamps
from tests.tables import uniform_map


def test_the_estimate_is_unbiased_and_its_bound_holds():
    random = np.random.default_rng(0)
    computed = [random.random(5000) < share for share in (0.02, 0.6)]
    wrong = [(random.random(5000) < 0.005) & ~done for done in computed]
    audits = []
    for turn in range(500):
        samples = [draw(done, (50_000,), generator((slice(turn, None),), AUDIT)) for done in computed]
        parts = [Audit.of(truth[cells], weight) for truth, (cells, weight) in zip(wrong, samples, strict=True)]
        audits.append(sum(parts, Audit()))
    assert np.mean([audit.estimate for audit in audits]) == pytest.approx(np.sum(wrong), rel=0.2)
    assert np.mean([audit.bound > np.sum(wrong) for audit in audits]) >= 0.95


def test_a_clean_sample_gives_the_rule_of_three():
    assert Audit.of(np.zeros(100, bool), 7).bound == pytest.approx(-7 * np.log(0.05))


def test_a_run_tells_how_many_cells_are_wrong(monkeypatch, capsys):
    """Only the audit sees the specks, as when an earlier release has filled the store."""
    specks = np.random.default_rng(0).random(200 * 200) < 0.1
    truth = np.ones(specks.size, np.int8)
    monkeypatch.setattr(chunk.Chunk, "label", lambda _, cells, __: chunk.Labels(*[truth[cells]] * 3, None, {}))
    spec = uniform_map(200, 200, refine=16)
    computed = sweeps.run(spec, "map.zarr").computed.values.ravel()
    assert "0 of" in capsys.readouterr().err
    truth[specks] = 2
    sweeps.run(spec, "map.zarr")
    estimate = re.search(r"\(([\d,]+) cells\).*Lower refine", capsys.readouterr().err)[1]
    assert int(estimate.replace(",", "")) == pytest.approx(np.sum(specks & ~computed), rel=0.4)


def test_it_is_the_same_in_memory_in_a_store_and_for_a_finished_one(monkeypatch, capsys):
    monkeypatch.setattr(runner, "chunk_shape", lambda _: (40, 50))
    spec = uniform_map(80, 90, method="adaptive", refine=8)

    def run(*store, workers):
        result = sweeps.run(spec, *store, workers=workers, progress=False).load()
        return result, capsys.readouterr().err

    expected, words = run(workers=1)
    assert "Refinement: 0 of" in words
    stored, stored_words = run("map.zarr", workers=2)
    before = stamps("map.zarr")
    assert stored.equals(expected)
    assert words == stored_words == run("map.zarr", workers=1)[1]
    assert stamps("map.zarr") == before


def test_a_full_map_says_nothing(capsys):
    sweeps.run(uniform_map(5, 5), progress=False)
    assert capsys.readouterr().err == ""
