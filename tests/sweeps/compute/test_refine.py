import numpy as np
import pytest
from scipy import ndimage

import sweeps
from sweeps.compute import runner
from sweeps.compute.refine import DOUBTFUL, refine
from sweeps.spec.loading import preset_tables
from sweeps.spec.reader import read_spec
from sweeps.store.windows import windows
from tests.tables import span, uniform_map


def refined(truth, spacing):
    asked = np.zeros(truth.shape, int)

    def classify(cells):
        np.add.at(asked.reshape(-1), cells, 1)
        return truth.flat[cells]

    return refine(tuple(slice(0, n) for n in truth.shape), truth.shape, spacing, classify), asked


def beside_another(labels):
    cross = ndimage.generate_binary_structure(labels.ndim, 1)
    return ndimage.maximum_filter(labels, footprint=cross) != ndimage.minimum_filter(labels, footprint=cross)


@pytest.mark.parametrize("seed", range(40))
def test_every_cell_beside_another_label_is_computed_once(seed):
    random = np.random.default_rng(seed)
    dimensions = seed % 4 + 1
    shape = random.integers(1, [300, 150, 40, 20][dimensions - 1], dimensions)
    field = ndimage.gaussian_filter(random.normal(size=shape), 4)
    truth = (1 + np.digitize(field, np.quantile(field, [0.4, 0.8]))).astype(np.int8)
    found, asked = refined(truth, int(random.integers(2, 20)))
    assert asked.max() == 1
    assert asked[beside_another(found)].all()
    assert np.array_equal(found[asked == 1], truth[asked == 1])


def test_a_thin_finger_is_followed_and_doubt_is_never_passed_on():
    truth = np.ones((65, 65), np.int8)
    truth[:, :3] = truth[21, :60] = 2
    truth[30:, 30:] = DOUBTFUL
    found, asked = refined(truth, 16)
    assert np.array_equal(found, truth)
    assert asked[truth == DOUBTFUL].all()


@pytest.mark.parametrize("name", ["fig2b_uniform", "fig2b_cauchy", "fig3b"])
def test_the_published_maps_equal_the_full_ones(name):
    part, full = (sweeps.run(preset_tables(name) | {"solver": {"method": "adaptive", "refine": n}}) for n in (16, 1))
    assert part.attractor.equals(full.attractor)
    assert part.switched.equals(full.switched)
    assert part.decision_time.equals(full.decision_time.where(part.computed))
    assert part.computed.mean() < 0.1


def test_boundaries_are_followed_across_chunks_and_models(monkeypatch):
    spec = {"model": {"g": span(0.2, 0.5, 21)}, "start": {"attractor": "active"}, "reset": uniform_map(23, 45)["reset"]}
    full = sweeps.run(spec | {"solver": {"method": "adaptive"}})
    monkeypatch.setattr(runner, "chunk_shape", lambda _: (21, 12, 16))
    part = sweeps.run(spec | {"solver": {"method": "adaptive", "refine": 3}})
    assert part.attractor.equals(full.attractor)
    assert part.switched.equals(full.switched)
    assert part.computed.values[beside_another(part.attractor.values)].all()
    assert not part.computed.all()


MPR = {"gamma": 1, "i0": -5, "kappa": 15 / np.pi}
RAGGED = {
    "step": {"model": MPR, "stimulus": {"amplitude": span(0, 20, 200), "duration": span(0.2, 10, 200)}},
    "sine": {
        "model": MPR,
        "stimulus": {"shape": "sine", "amplitude": span(0, 8, 150), "frequency": span(0.01, 1.5, 150), "duration": 30},
    },
}


@pytest.mark.parametrize("name", RAGGED)
def test_thin_bands_and_islands_are_found(name):
    part, full = (sweeps.run(RAGGED[name] | {"solver": {"method": "adaptive", "refine": n}}) for n in (16, 1))
    assert (part.attractor != full.attractor).sum() <= 5
    assert part.computed.mean() < 0.8


def test_a_wrong_cell_of_a_sample_leads_to_the_islands_around_it():
    """They lie between the nodes, and none is thin."""
    truth = np.ones((129, 129), np.int8)
    is_between = np.isin(np.arange(129) % 16, [3, 4, 5, 10, 11, 12])
    truth[:64][np.outer(is_between[:64], is_between)] = 2
    found, asked = refined(truth, 16)
    assert np.array_equal(found, truth)
    assert asked[90:].mean() < 0.2


def test_a_large_chunk_finds_as_many_lone_islands_as_its_four_quarters():
    """The quarters have the advantage of the faces between them."""
    random = np.random.default_rng(0)
    truth = np.ones((2048, 2048), np.int8)
    for row, column, size in random.integers([0, 0, 2], [2048, 2048, 14], (600, 3)):
        truth[row : row + size, column : column + size] = 2

    def count_wrong(side):
        parts = ((window, truth[window].copy()) for window in windows(truth.shape, (side, side)))
        return sum(np.count_nonzero(refine(window, (8192, 8192), 16, part.take) != part) for window, part in parts)

    assert count_wrong(2048) <= count_wrong(1024)


@pytest.mark.parametrize(("side", "count"), [(4096, 16), (8192, 16), (16384, 64)])
def test_a_cheap_map_has_few_long_tasks_but_one_for_each_of_16_cores(side, count):
    spec = read_spec(uniform_map(side, side, method="adaptive", refine=16))
    assert side**2 / np.prod(runner.chunk_shape(spec)) == count
