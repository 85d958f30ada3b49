"""Where a population starts."""

from dataclasses import dataclass

from basins.checks import instance, real, settle
from basins.distributions import Distribution, check_distribution


@dataclass(frozen=True)
class State:
    """The `distribution` of a population's voltages, and its `synapse` S, which is the mean pulse ⟨ρ⟩ if left out.

    >>> import basins
    >>> State(basins.Uniform(1, 1), synapse=0).synapse
    0.0
    """

    distribution: Distribution
    synapse: float | None = None

    def __post_init__(self) -> None:
        check_distribution("distribution", self.distribution)
        if self.synapse is not None:
            settle(self, synapse=real("synapse", self.synapse))


def check_start(start: State | Distribution) -> State:
    instance("start", start, State | Distribution, 'a distribution or a state, such as found["low"].at()')
    return start if isinstance(start, State) else State(start)
