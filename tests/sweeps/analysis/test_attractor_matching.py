"""A change of name is no change of basin, and the reverse."""

import numpy as np
import pytest

import sweeps
from sweeps import thresholds
from tests.sweeps.analysis.steps import as_circuit, folds
from tests.tables import names, span


@pytest.mark.parametrize("tolerance", [1e-6, 0.5])
def test_a_lone_fixed_point_that_goes_from_low_to_high_has_no_crossing(tolerance):
    result = sweeps.run({"model": {"kappa": 0, "i0": span(-1, 1, 5)}, "start": {"attractor": "lowest"}})
    assert set(names(result.attractor)) == {"low", "high"}
    assert thresholds(result, "i0", tolerance).isnull().all()


def test_only_the_folds_count_where_ranks_shift():
    result = sweeps.run(as_circuit(eta=[-7, -2], start={"attractor": ["lowest", "highest"]}))
    assert set(names(result.attractor, []).ravel()) == {"steady"}
    found = thresholds(result, "eta", 1e-3).squeeze("crossing").sel(start=["highest", "lowest"])
    np.testing.assert_allclose(found, folds(), atol=1e-3)
    assert found.below.values.tolist() == ["steady", "steady"]
    assert found.above.values.tolist() == ["steady_2", "steady"]


def test_a_condition_that_begins_to_hold_is_no_crossing():
    result = sweeps.run(as_circuit(eta=[-2, 5], attractors={"fast": "mean(R) > 1.6"}))
    assert names(result.attractor, ["fast"]).tolist() == ["steady", "fast"]
    assert thresholds(result, "eta").isnull().all()


def test_nor_is_it_on_a_cycle_whose_birth_is_one():
    population = {"gamma": 1, "conductance": "g", "current": "1 + g*V"}
    spec = {
        "parameters": {"g": [1, 2.6]},
        "populations": {"e": population},
        "attractors": {"deep": "period > 0 and min(R) < 0.1"},
    }
    result = sweeps.run(spec)
    assert names(result.attractor, ["deep"]).tolist() == ["steady", "deep"]
    found = thresholds(result, "g", 1e-2)
    hopf = np.sqrt(8 * (np.sqrt(2) - 1))  # where the trace vanishes, at pi R = 2 gamma / g
    assert (found.item(), found.above.item()) == (pytest.approx(hopf, abs=1e-2), "cycle")
