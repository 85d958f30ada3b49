import numpy as np
import pytest
import xarray as xr
from scipy import stats

import basins
from basins import Delta, Histogram, Model, Reset, Uniform


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Model(gamma=-1), "gamma must be at least 0, not -1"),
        (lambda: Model(i0=float("nan")), "i0 must be a finite number"),
        (lambda: Model(g="0.3"), "g must be a number"),
        (lambda: Model(g=np.zeros(3)), "g must be a number"),
        (lambda: Model(kappa=10**5000), "kappa must be below"),
        (lambda: Model(pulse="dirac"), "pulse must be a pulse"),
        (lambda: Uniform(0, -1), "half_width must be at least 0"),
        (lambda: Reset(Delta(0), 1.5), "epsilon must be at least 0 and at most 1, not 1.5"),
        (lambda: Reset(0.3, Delta(0)), "distribution must be a distribution"),
        (lambda: Reset(Delta(0), 0.5, time=-1), "time must be at least 0"),
        (lambda: basins.KatoJones(1, 1), "mu must be less than 1"),
        (lambda: basins.KatoJones(0.5, 3), "density is negative"),
        (lambda: basins.Fourier([0.6]), "give no density"),
        (lambda: basins.Mixture([(0.5, Delta(0))]), "sum of the weights must be 1"),
        (lambda: basins.Mixture([Delta(0)]), "must be pairs"),
        (lambda: basins.AriaratnamStrogatz(2.5), "m must be a whole number"),
        (lambda: basins.RectifiedPoisson(1), "r must be above -1 and below 1"),
        (lambda: basins.Waveform([0, 2, 1], [0, 0, 0]), "greater than the one before"),
        (lambda: basins.Waveform([0, 1], [0]), "2 times need 2 values"),
        (lambda: basins.Step(1, -1), "duration must be at least 0"),
        (lambda: basins.Solver(method="rk5"), "Did you mean 'rk4'"),
        (lambda: Histogram([0, 1], [1, 2]), "2 edges need 1 weights"),
        (lambda: Histogram([0, 1], [0]), "sum of the weights must be above 0"),
        (lambda: Histogram.from_samples([0, np.nan]), "finite"),
        (lambda: Histogram.from_scipy(stats.poisson(3)), "one continuous distribution"),
        (lambda: basins.find_attractors(Model(gamma=0)), "no attractor to label"),
        (lambda: basins.classify(Model(), basins.find_attractors(Model())["low"]), r"\.at\(\)"),
        (lambda: basins.simulate(Model(), Delta(0), [1, 0]), "times"),
        (lambda: basins.simulate(Model(), Delta(0), [0], [Delta(0)]), "each event must be"),
        (lambda: basins.simulate_network(Model(), Delta(0), [0], noise_share=2), "noise_share"),
        (lambda: basins.branches(Model(), gama=[1]), "Did you mean 'gamma'"),
        (lambda: basins.bifurcations(Model(), g=(1, 0)), "range"),
    ],
)
def test_bad_input_names_the_value(call, words):
    with pytest.raises(basins.InputError, match=words):
        call()


def test_a_number_taken_from_a_dataset_is_a_number():
    one = xr.DataArray([1, 2], dims="x")[0]
    assert Reset(Uniform(one, one), one / 2) == Reset(Uniform(1, 1), 0.5)
    assert basins.KatoJones(0.5j * one, one) == basins.KatoJones(0.5j, 1)
    assert basins.AriaratnamStrogatz(one).m == 1
    assert basins.Waveform([0, one], [one, 0]) == basins.Waveform([0, 1], [1, 0])


def test_kato_jones_is_refused_exactly_when_its_density_is_negative():
    random, circle = np.random.default_rng(0), np.exp(2j * np.pi * np.arange(4096) / 4096)
    for _ in range(300):
        mu, c = 0.9 * random.random() * random.choice(circle), complex(*random.normal(0.5, 0.8, 2))
        if (1 + 2 * c * mu * circle / (1 - mu * circle)).real.min() >= 0:
            assert basins.KatoJones(mu, c).c == c
        else:
            with pytest.raises(basins.InputError):
                basins.KatoJones(mu, c)
