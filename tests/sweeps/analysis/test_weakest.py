import numpy as np
import pytest

import basins
import sweeps
from sweeps import weakest
from tests.sweeps.analysis.steps import USUAL, as_circuit, step_map, switches
from tests.tables import span, table, uniform_map

ENERGY, BOTH = "amplitude^2*duration", ["amplitude", "duration"]


@pytest.fixture(scope="module")
def steps():
    return sweeps.run(step_map(amplitude=span(0, 20, 21), duration=span(0.2, 10, 21)))


def test_the_step_of_least_energy_is_found_and_switches(steps):
    found = weakest(steps, ENERGY, BOTH)
    amplitude, duration = found.amplitude.item(), found.duration.item()
    assert found.cost == pytest.approx(18.4078, rel=1e-4)
    assert found.cost == pytest.approx(amplitude**2 * duration)
    model = basins.Model.from_mpr(*USUAL)
    low = basins.find_attractors(model)["low"].at()
    assert basins.classify(model, low, [basins.Step(amplitude, duration)]).attractor == "high"
    assert switches(amplitude, duration)


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("amplitude*duration", lambda a, d: a * d),  # least on the box's edge
        ("(amplitude - 14)^2 + 30*(duration - 2)^2", lambda a, d: (a - 14) ** 2 + 30 * (d - 2) ** 2),
    ],
)
def test_no_cell_of_a_dense_scan_is_cheaper_than_the_answer_from_four(text, cost):
    numbers = (-8, 21, 1.3)
    found = weakest(sweeps.run(step_map(numbers, amplitude=[0, 30], duration=[0.1, 4])), text, BOTH)
    amplitude, duration = np.meshgrid(np.linspace(0, 30, 200), np.linspace(0.1, 4, 200))
    cheaper = cost(amplitude, duration) < found.cost.item()
    assert not switches(amplitude[cheaper], duration[cheaper], numbers).any()
    assert switches(found.amplitude, found.duration, numbers)


def test_the_answer_lies_on_the_other_axes_and_is_nan_where_nothing_switches():
    reset = uniform_map()["reset"] | {"v0": [-2, 1, 2], "epsilon": [0, 1]}
    found = weakest(sweeps.run({"reset": reset}, "map.zarr"), "epsilon*half_width", "epsilon")
    first = table("boundaries").query("distribution == 'uniform'").groupby("v0").epsilon.min()
    assert (list(found), found.cost.dims) == (["cost", "epsilon"], ("v0",))
    np.testing.assert_allclose(found.to_dataarray(), [[np.nan, first[1], first[2]]] * 2, atol=2e-5)


def test_a_minimum_within_the_basin(steps):
    found = weakest(steps.isel(duration=2), "(amplitude - 4.123)^2", "amplitude")
    assert switches(4.123, found.duration)
    assert found.amplitude == pytest.approx(4.123, abs=1e-4)


@pytest.mark.parametrize("amplitude", [2.9, [1, 5]])
def test_repeats_stay_whole(amplitude):
    result = sweeps.run(step_map(amplitude=amplitude, duration=0.5, period=0.7, repeats=[1, 12]))
    found = weakest(result, "repeats*amplitude^3", list(result.attractor.dims))
    repeats = int(found.repeats)
    assert 1 < found.repeats == repeats < 12
    assert switches(found.get("amplitude", amplitude), 0.5, repeats=repeats, period=0.7)
    dense = np.linspace(np.min(amplitude), np.max(amplitude), 300)
    for count in range(1, 13):
        if len(cheaper := dense[count * dense**3 < found.cost.item()]):
            assert not switches(cheaper, 0.5, repeats=count, period=0.7).any()


def test_a_circuit_with_logarithmic_axes_and_a_cost_in_parameters():
    spec = as_circuit(0.02, stimulus={"shape": "step", "amplitude": "A", "duration": "ms/1000"})
    axes = {"A": span(0.01, 1000, 2) | {"log": True}, "ms": np.geomspace(0.01, 300, 4)}
    spec["parameters"] |= axes | {"power": "A^2"}
    with pytest.warns(UserWarning, match="power"):
        result = sweeps.run(spec)
    assert weakest(result, "power*duration/0.02", ["A", "ms"], "steady_2").cost == pytest.approx(18.4078, rel=1e-3)


def test_what_weakest_refuses(steps):
    from_voltages = sweeps.run(uniform_map() | {"start": {"distribution": "uniform", "v0": 0, "half_width": 1}})
    for call, words in (
        (lambda: weakest(steps, "amplitud^2", BOTH), "Did you mean 'amplitude'"),
        (lambda: weakest(steps, "__import__('os')", BOTH), "formula of cost"),
        (lambda: weakest(steps, abs, BOTH), "a formula"),
        (lambda: weakest(steps, "duration", "amplitude"), "depends on none"),
        (lambda: weakest(steps, ENERGY, []), "1 to 6 axes"),
        (lambda: weakest(steps, ENERGY, "onset"), "over"),
        (lambda: weakest(steps, ENERGY, BOTH, to="hihg"), "Did you mean 'high'"),
        (lambda: weakest(steps, ENERGY, BOTH, to="undecided"), "undecided"),
        (lambda: weakest(from_voltages, "epsilon", "epsilon"), "to="),
    ):
        with pytest.raises(ValueError, match=words):
            call()
