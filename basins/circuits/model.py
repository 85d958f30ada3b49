"""The paper's model is one population with gap junctions and a synapse."""

import math
from dataclasses import dataclass, field

from basins.checks import instance, real, set_fields
from basins.pulses import Dirac, Pulse


@dataclass(frozen=True)
class Model:
    """Neurons obey v' = v² − g v + I + Γ·(Cauchy noise or heterogeneity), I = i0 + g V + κ S and τ_s S' = ⟨ρ⟩ − S.

    `gamma` is Γ, `i0` the constant current, `kappa` the synaptic coupling (negative for inhibition), `g` the strength
    of the gap junctions, `pulse` the shape ρ of a spike, and `tau_s` the synapse's time constant. The defaults are the
    paper's.

    >>> Model(g=0.35).i0
    -1.0
    """

    gamma: float = 0.25
    i0: float = -1.0
    kappa: float = 7.5 / math.pi
    g: float = 0.0
    pulse: Pulse = field(default_factory=Dirac)
    tau_s: float = 0.0

    def __post_init__(self) -> None:
        set_fields(self, gamma=real("gamma", self.gamma, at_least=0), tau_s=real("tau_s", self.tau_s, at_least=0))
        set_fields(self, i0=real("i0", self.i0), kappa=real("kappa", self.kappa), g=real("g", self.g))
        instance("pulse", self.pulse, Pulse, "a pulse, such as Dirac() or RectifiedPoisson(0.7)")

    @classmethod
    def from_mpr(cls, eta: float, J: float, delta: float) -> "Model":
        """Return the model of Montbrió, Pazó and Roxin (2015), in which i0 = `eta`, κ = `J`/π and Γ = `delta`.

        >>> Model.from_mpr(eta=-5, J=15, delta=1).gamma
        1.0
        """
        return cls(gamma=real("delta", delta, at_least=0), i0=real("eta", eta), kappa=real("J", J) / math.pi)
