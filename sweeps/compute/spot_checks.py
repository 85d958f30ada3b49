"""Sample the cells that refinement did not compute, and estimate how many of them are wrong."""

import math
from dataclasses import dataclass

import numpy as np

from sweeps.store.windows import Window

SEARCH, AUDIT = 0, 1  # streams of random numbers. The audit steers nothing, and so it is unbiased
CONFIDENCE = 0.95
_EFFORT = 0.1  # cells drawn for each one computed: the more a chunk has needed, the closer it is looked at
_FEWEST_IN_MAP = 500  # cells drawn, which notice a wrong fraction of 0.6%
LARGE_CHUNK = 2**20  # cells. Few of a larger chunk's lie on its faces, where islands turn up by chance
_LEAST_OF_LARGE_CHUNK = 1e-3  # the fraction that is drawn of such a chunk, which more than makes up for that


def generator(window: Window, stream: int) -> np.random.Generator:
    """Return a generator seeded by the chunk's place alone, so that no label depends on workers or interruptions."""
    return np.random.default_rng([stream, *(side.start for side in window)])


def draw(computed: np.ndarray, map_shape: tuple[int, ...], random: np.random.Generator) -> tuple[np.ndarray, float]:
    """Return the flat indices of a random sample of uncomputed cells, and how many cells each stands for."""
    wanted = max(_EFFORT * np.count_nonzero(computed), _FEWEST_IN_MAP * computed.size / math.prod(map_shape))
    if computed.size > LARGE_CHUNK:
        wanted = max(wanted, _LEAST_OF_LARGE_CHUNK * computed.size)
    count = min(math.ceil(wanted), computed.size)
    cells = np.sort(random.choice(computed.size, count, replace=False))
    return cells[~computed.take(cells)], computed.size / count


@dataclass(frozen=True)
class Audit:
    """An audit counts the `wrong` cells among those `checked`, for an `estimate` of all wrong ones. Audits add up."""

    checked: int = 0
    wrong: int = 0
    estimate: float = 0.0
    variance: float = 0.0
    greatest_weight: float = 0.0

    @classmethod
    def of(cls, is_wrong: np.ndarray, weight: float) -> "Audit":
        wrong = int(np.count_nonzero(is_wrong))
        return cls(len(is_wrong), wrong, wrong * weight, wrong * weight**2, weight)

    def __add__(self, other: "Audit") -> "Audit":
        return Audit(
            self.checked + other.checked,
            self.wrong + other.wrong,
            self.estimate + other.estimate,
            self.variance + other.variance,
            max(self.greatest_weight, other.greatest_weight),
        )

    @property
    def bound(self) -> float:
        """Return the upper confidence limit, from a gamma distribution with one more wrong cell of greatest weight."""
        from scipy.special import gammaincinv

        mean = self.estimate + self.greatest_weight
        scale = (self.variance + self.greatest_weight**2) / mean
        return float(scale * gammaincinv(mean / scale, CONFIDENCE))
