"""A state is where the population of a `Model` starts."""

from dataclasses import dataclass
from typing import Any

from basins.checks import real, set_fields
from basins.distributions import Distribution, check_distribution

Values = dict[str, Any]  # a circuit's start: a distribution for each population, then a number for each variable


@dataclass(frozen=True)
class State:
    """A state is the `distribution` of the voltages and the `synapse` S, which is the mean pulse ⟨ρ⟩ if left out.

    >>> import basins
    >>> State(basins.Uniform(1, 1), synapse=0).synapse
    0.0
    """

    distribution: Distribution
    synapse: float | None = None

    def __post_init__(self) -> None:
        check_distribution("distribution", self.distribution)
        if self.synapse is not None:
            set_fields(self, synapse=real("synapse", self.synapse))
