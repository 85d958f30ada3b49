"""An integration tells of each run where it ended, when, and why."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

MOST_COHORTS = 4096  # for the repeats of one reset, of 15 kB each


class ReturnCode(IntEnum):
    """A return code says why a run has stopped."""

    TRAPPED = 0  # it has entered a trapping region
    TIME_RAN_OUT = 1
    STEPS_RAN_OUT = 2
    RECORDED = 3  # it has passed the last time that was asked for
    CONDITION_MET = 4
    ESCAPED = 5  # it has passed a region's fence
    ON_MANIFOLD = 6  # its events are over, and its neurons have forgotten their voltages
    BROKE_DOWN = 7  # no step is short enough
    NOT_A_NUMBER = 8
    NEGATIVE_GAMMA = 9
    OUT_OF_COHORTS = 10
    RAN_AWAY = 11  # a variable grows without bound
    OUT_OF_PAST = 12  # the steps within its delay do not fit into memory


def is_fault(code: np.ndarray) -> np.ndarray:
    return code >= ReturnCode.BROKE_DOWN


class Flow(NamedTuple):
    """Each row is the end of one run."""

    code: np.ndarray
    attractor: np.ndarray  # of the trapping region that it has entered, or `NO_ROW`
    culprit: np.ndarray  # of a fault: the index of a population, or that of a variable counted on from those
    time: np.ndarray
    steps: np.ndarray
    point: np.ndarray
    spread: np.ndarray  # by population: the squared distance from W within which its neurons lay at the last check
    peak: np.ndarray  # by variable: the greatest size that it had or was expected to have
    integral: np.ndarray  # of the point, over the whole run
    past: np.ndarray  # with a delay, and if it was asked for; or else None

    def continued(self, later: "Flow") -> "Flow":
        """Return the ends of these runs and of `later` ones, which began at their points, as if each pair were one."""
        sums = {name: getattr(self, name) + getattr(later, name) for name in ("time", "steps", "integral")}
        return later._replace(peak=np.maximum(self.peak, later.peak), **sums)


class Sensitivities(NamedTuple):
    """These are the derivatives of a flow's end point, by (run, its coordinate, what is varied)."""

    flow: Flow
    by_state: np.ndarray
    by_parameter: np.ndarray
