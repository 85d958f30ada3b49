import subprocess
import sys

import numba
import numpy as np
import pytest

import basins
from basins.arguments.per_cell import per_cell
from basins.backend.equations import Equations
from basins.kernels import elementary
from basins.kernels.layout import LANES
from basins.kernels.simd import get, make_complex, put
from basins.vector_field.lowering import lower
from basins.vector_field.model_conventions import NEURONS
from tests import oracles
from tests.tables import table


@numba.njit
def _elementary(x, y, out):
    for i in range(len(x)):
        put(out[0, i], elementary.log_ratio(abs(get(x[i])), abs(get(y[i]))))
        put(out[1, i], elementary.angle_of(make_complex(get(x[i]), get(y[i]))))
        put(out[2, i], elementary.sine_of_turns(get(x[i])))


def test_elementary_functions_match_numpy():
    random = np.random.default_rng(0)
    x, y = random.normal(size=(2, 500, LANES)) * 10.0 ** random.integers(-6, 3, (2, 500, LANES))
    _elementary(x, y, out := np.empty((3, *x.shape)))
    np.testing.assert_allclose(out[0], np.log(np.abs(x / y)), rtol=1e-15, atol=1e-15)
    np.testing.assert_allclose(out[1], np.arctan2(y, x), rtol=0, atol=1e-15)
    np.testing.assert_allclose(out[2], np.sin(2 * np.pi * (x - np.round(x))), rtol=0, atol=1e-15)


def uniform_f(v0, half_width, sigma):
    equations = Equations(
        lower(basins.Model()).constants, {NEURONS: basins.Uniform(per_cell(v0), per_cell(half_width))}
    )
    equations.place(0, 0.0, 1.0, sigma)  # so that W = F
    row = equations.row("populations", "mean")
    return equations.evaluate(len(sigma), [row, row + 1]) @ [1, 1j]


def test_uniform_f_matches_the_table():
    rows = table("uniform_f")
    found = uniform_f(rows.v0, rows.half_width, (rows.sigma_re + 1j * rows.sigma_im).to_numpy())
    np.testing.assert_allclose(found, rows.f_re + 1j * rows.f_im, rtol=0, atol=1e-12)


def test_uniform_f_matches_quadrature_across_the_disc():
    random = np.random.default_rng(1)
    v0, width = random.uniform(-5, 5, 400), 10 ** random.uniform(-6, 0.3, 400)
    sigma = 0.8 * np.sqrt(random.random(400)) * np.exp(2j * np.pi * random.random(400))
    nodes, weights = np.polynomial.legendre.leggauss(600)
    z = np.exp(2j * np.arctan(v0 + width * nodes[:, None]))
    np.testing.assert_allclose(uniform_f(v0, width, sigma), -weights @ (z / (1 + sigma * z)) / 2, rtol=0, atol=1e-12)


def errors_by_step(solvers):
    exact = oracles.mobius(oracles.uniform(0.25, 1), [4.0], tolerance=1e-13)[0, 0].imag / np.pi
    runs = (basins.simulate(basins.Model(), basins.Uniform(0.25, 1), [4.0], solver=solver) for solver in solvers)
    return np.array([abs(run.R.item() - exact) for run in runs])


def test_rk4_is_of_fourth_order():
    errors = errors_by_step(basins.Solver(dt=dt, tolerance=1) for dt in (0.01, 0.005, 0.0025))
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx([4, 4], abs=0.15)


def test_adaptive_error_follows_the_tolerance():
    tolerances = np.array([1e-5, 1e-7, 1e-9])
    assert np.all(errors_by_step(basins.Solver("adaptive", tolerance=t) for t in tolerances) < 10 * tolerances)


def test_importing_compiles_nothing_and_knows_no_sweeps():
    code = "import sys, basins; print(*{'numba', 'dask', 'zarr', 'matplotlib', 'sweeps'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
