"""Define the densities g(η) of fixed inputs, at unit half-width: their Stieltjes transforms and their quantiles."""

import math

import numpy as np

_DEVIATION = 1 / math.sqrt(2 * math.log(2))  # of the Gaussian


def height_of_pole(order: int) -> float:
    """Return b, for the q-Gaussian density (1 + η²/b²)^(−order)."""
    return 1 / math.sqrt(2 ** (1 / order) - 1)


def stieltjes(shape: str, order: int, z: np.ndarray) -> np.ndarray:
    """Return S(z) = ∫ g(η)/(η − z) dη, for z on or below the real axis. A rational density needs none."""
    from scipy.special import wofz

    if shape == "uniform":
        return -np.arctanh(1 / z)
    if shape == "gaussian":
        return -1j * math.sqrt(math.pi / 2) / _DEVIATION * wofz(-z / (math.sqrt(2) * _DEVIATION))
    height, k = height_of_pole(order), np.arange(order - 1)
    coefficients = np.cumprod([1.0, *(2 * (order - 1 - k) / (2 * order - 2 - k))])
    return -1j / (height + 1j * z) * np.polyval(coefficients[::-1], height / (height + 1j * z))


def quantiles(shape: str, order: int, fractions: np.ndarray) -> np.ndarray:
    """Return the inputs below which lie these fractions of the neurons."""
    from scipy.special import betaincinv, ndtri, stdtrit

    if shape == "uniform":
        return 2 * fractions - 1
    if shape == "gaussian":
        return _DEVIATION * ndtri(fractions)
    if shape == "q_gaussian":  # which is Student's t distribution
        freedom = 2 * order - 1
        return height_of_pole(order) / math.sqrt(freedom) * stdtrit(freedom, fractions)
    power, within = 1 / (2 * order), np.abs(2 * fractions - 1)  # η^(2 order) has a beta prime distribution
    odds = betaincinv(power, 1 - power, within) / betaincinv(1 - power, power, 1 - within)
    return np.sign(fractions - 0.5) * odds**power
