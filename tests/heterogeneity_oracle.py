"""Means over the densities of fixed inputs by quadrature, which knows of no poles."""

import numpy as np

_STEP, _REACH, _TILT = 0.06, 5.5, 0.15  # of the nodes sinh(u + i tilt), which pass below the poles of orders up to 3
_GAUSSIAN_REACH, _UNIFORM_NODES = 2.5, 96


def density(shape, order, eta):
    """Return the density at unit half-width, up to a factor. That of "uniform" holds between −1 and 1."""
    if shape == "gaussian":
        return 2.0 ** -(eta**2)
    if shape == "q_gaussian":
        return (1 + (2 ** (1 / order) - 1) * eta**2) ** -order
    return 1 / (1 + eta ** (2 * order)) if shape == "rational" else np.ones_like(eta)


def quadrature(shape, order):
    """Return nodes and weights at unit half-width. A path just above the real axis gives the same mean."""
    if shape == "uniform":
        nodes, weights = np.polynomial.legendre.leggauss(_UNIFORM_NODES)
        return nodes + 0j, weights / 2 + 0j
    half = np.arange(_STEP / 2, _GAUSSIAN_REACH if shape == "gaussian" else _REACH, _STEP)
    path = np.r_[-half[::-1], half] + 1j * _TILT
    weights = density(shape, order, np.sinh(path)) * np.cosh(path)
    return np.sinh(path), weights / weights.sum()
