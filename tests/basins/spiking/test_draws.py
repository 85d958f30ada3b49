import numpy as np
import pytest
from scipy import stats

import basins
from basins.spiking import draws
from basins.spiking.draws import draw, scatter


@pytest.fixture(params=[draws.BLOCK, 2**13], autouse=True)
def block(request, monkeypatch):
    monkeypatch.setattr(draws, "BLOCK", request.param)


@pytest.mark.parametrize("stratified", [False, True])
@pytest.mark.parametrize(
    ("distribution", "moments"),
    [
        (basins.Cauchy(1, 1), [(1j / (2 - 1j)) ** n for n in (1, 2, 3)]),
        (basins.KatoJones(0.5j, 0.8 + 0.3j), [(0.8 + 0.3j) * 0.5j**n for n in (1, 2, 3)]),
        (basins.Mixture([(0.25, basins.Delta(0)), (0.75, basins.Fourier([0.2j, -0.2]))]), [0.25 + 0.15j, 0.1, 0.25]),
    ],
)
def test_drawn_voltages_have_their_moments(distribution, moments, stratified):
    z = np.exp(2j * np.arctan(draw(distribution._terms(), 50_000, np.random.default_rng(0), stratified=stratified)))
    assert [np.mean(z**n) for n in (1, 2, 3)] == pytest.approx(moments, abs=1e-3 if stratified else 0.015)


def test_voltages_come_in_random_order_and_each_stratum_once():
    voltages = draw(basins.Uniform(0.5, 0.5)._terms(), 30_000, np.random.default_rng(0), stratified=True)
    assert np.sort(voltages * 30_000).astype(int).tolist() == list(range(30_000))
    assert all(stats.kstest(part, "uniform").pvalue > 1e-3 for part in np.split(voltages, 10))


@pytest.mark.parametrize("count", [0, 7000, 30_000])
def test_a_reset_takes_its_exact_number_of_neurons_from_everywhere(count):
    voltages = np.zeros(30_000)
    scatter(1.0 + np.arange(count), voltages, np.random.default_rng(0))
    assert np.sort(voltages[voltages > 0]).tolist() == list(range(1, count + 1))
    assert (voltages > 0).reshape(10, -1).mean(axis=1) == pytest.approx(count / 30_000, abs=0.03)
