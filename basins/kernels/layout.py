"""The kernel's memory: named rows, each holding one number for every SIMD lane.

A complex number takes two rows.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

Record: TypeAlias = Any  # one element of a structured array
Array: TypeAlias = np.ndarray

LANES = 32  # cells in flight: a multiple of every processor's vector width, and enough to hide latencies

# Rows of a cohort's state. The first cohort's also hold S, and the slope of ∫V dt, for its error estimate alone:
# a narrow spike of R can hide between two stages, but the 1/t flanks of V around it cannot.
PHI, LAM, SIGMA, SYNAPSE, SENTINEL = 0, 2, 4, 6, 7
STATE_ROWS = 8
MOST_STAGES = 7

POLE, SEGMENT, MONOMIAL = 0, 1, 2  # kinds of term
TIME_RAN_OUT, BROKE_DOWN, RECORDED = -1, -2, 100  # verdicts other than a trap's label


def _rows(real: str, complex_: str = "", **blocks: tuple[int, ...]) -> np.dtype:
    shapes = dict.fromkeys(real.split(), ()) | dict.fromkeys(complex_.split(), (2,)) | blocks
    return np.dtype([(name, np.float64, (*shape, LANES)) for name, shape in shapes.items()], align=True)


LANE = _rows(
    # The model. ⟨ρ⟩ = baseline + direct Re W + Re Σ weight H(k) over the probes; synapse_rate is 1/τ_s, or 0 for none.
    "gamma i0 kappa g synapse_rate baseline direct "
    # What the cell asks for: the bound on its error, when to give up, the unit of the output times, its set of traps.
    "tolerance deadline time_unit trap_set "
    # Progress. A lane integrates up to `stop`; `stale` asks for a step of length 0, to renew the slope.
    "cell time stop next_output ideal proposal step stale tiny_steps accepted armed verdict loaded_traps "
    # ⟨ρ⟩ and W, where the field was last evaluated.
    "pulse",
    "mean",
)
# Neurons that share (Φ, λ, σ).
COHORT = _rows("share", state=(STATE_ROWS,), trial=(STATE_ROWS,), slopes=(MOST_STAGES, STATE_ROWS))
PART = _rows("share time epsilon pending")  # neurons that share a distribution: the start, then one for each reset
TERM = _rows("centre width", "weight pole")
PROBE = _rows("", "k weight value")
# amplitude · envelope((t − onset) / stretch) · sin 2π(frequency (t − onset) + turn); the rest is the envelope's piece.
STIMULUS = _rows("amplitude onset stretch frequency turn next_knot level slope since")
# An ellipsoid |matrix (p − centre)| < 1 of points p = (Re W, Im W, S), with an upper triangular matrix.
TRAP = _rows("label gain rate", centre=(3,), matrix=(6,))
TRAP_ROWS = TRAP.itemsize // (8 * LANES)

TERM_INDEX = np.dtype([(name, np.int64) for name in ("kind", "degree", "part", "cohort")])
KNOT = np.dtype([("time", np.float64), ("value", np.float64)])


class System(NamedTuple):
    """The equations of the cells in flight. The first seven are views of `rows`."""

    lanes: Array
    cohorts: Array
    parts: Array
    terms: Array
    probes: Array
    stimuli: Array
    traps: Array
    rows: Array
    term_index: Array
    part_cohort: Array
    knots: Array  # of all envelopes, one after the other
    knot_bounds: Array


class Scheme(NamedTuple):
    """An explicit Runge-Kutta method whose last stage is the next step's first."""

    matrix: Array
    nodes: Array
    error_weights: Array
    first_step: float
    longest_step: float
    stride: int  # steps between two looks at the traps


class Job(NamedTuple):
    """The cells to integrate, and room for their results."""

    fixed_rows: Array  # rows to set for each new cell, to `fixed_values`
    fixed_values: Array
    varying_rows: Array  # rows to set from the cell's column of `varying_values`
    varying_values: Array
    trap_sets: Array  # for each set, the rows of all its traps
    times: Array  # when to record
    watched_rows: Array
    progress: Array  # how many cells were begun, and how many finished
    recorded: Array  # (cell, time, watched row)
    verdicts: Array
    end_times: Array


# The numbers of a spiking network. `noise` is the half-width of its Cauchy noise, and `counter` its generator's state.
_NETWORK = "i0 kappa g tau_s baseline direct noise synapse unkicked debt guess rate_integral voltage_integral"
NETWORK = np.dtype([*((name, np.float64) for name in _NETWORK.split()), ("counter", np.uint64)])


class Neurons(NamedTuple):
    """A spiking network, in blocks of one neuron for each lane."""

    now: Array
    size: int
    voltages: Array
    inputs: Array  # fixed, one for each neuron
    present: Array  # 1 for a lane that holds a neuron: in a full block, and in the last
    probes: Array  # rows (k, weight)
    scratch: Array
