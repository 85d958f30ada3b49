"""The reduced variables of one run of a `Model` over time, and the order parameters that follow from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from basins.circuits.any_model import Values
from basins.circuits.circuit import Circuit
from basins.dynamics.backend.equations import Equations
from basins.events import Event, resets_of


class History(NamedTuple):
    """Φ, λ, σ and the shares by (cohort, time), and the variables by (variable, time)."""

    phi: np.ndarray
    lam: np.ndarray
    sigma: np.ndarray
    shares: np.ndarray
    variables: np.ndarray

    def load_into(self, equations: Equations) -> None:
        """Make each time a cell of the equations."""
        equations.hold(list(self.shares))
        for c in range(equations.cohorts):
            equations.place(c, self.phi[c], self.lam[c], self.sigma[c])
        for v, values in enumerate(self.variables):
            equations.fill("variables", v, state=values, renew=True)


class Observed(NamedTuple):
    mean: np.ndarray  # W = πR − iV
    pulse: np.ndarray
    moments: np.ndarray  # Z_n by (time, n)


def complex_columns(pairs: np.ndarray) -> np.ndarray:
    """Real and imaginary parts, which alternate along the last axis, joined."""
    return pairs[..., ::2] + 1j * pairs[..., 1::2]


def observe(circuit: Circuit, start: Values, events: Sequence[Event], history: History, orders: int) -> Observed:
    """W, ⟨ρ⟩ and the first order parameters.

    The Z_n are the Taylor coefficients of H, from a Fourier transform on a circle. Its radius keeps aliasing at 1e-13,
    and four points for each order keep the rounding errors' gain below 2000.
    """
    points = max(32, 4 * orders) if orders else 0
    radius = 1e-13 ** (1 / max(points, 1))
    circle = radius * np.exp(2j * np.pi * np.arange(points) / max(points, 1))
    equations = Equations(circuit, start, resets_of(events), plain=False, extra_probes=circle.tolist())
    history.load_into(equations)
    rows = [equations.row("populations", "mean"), *(equations.row("probes", "value", p) for p in range(points))]
    watch = [equations.row("populations", "pulse"), *(row + part for row in rows for part in (0, 1))]
    values = equations.evaluate(history.phi.shape[1], watch)
    mean, generating = np.split(complex_columns(values[:, 1:]), [1], axis=1)
    moments = np.fft.fft(generating)[:, :orders] / points / radius ** np.arange(orders) if orders else generating
    return Observed(mean[:, 0], values[:, 0], moments)
