"""Tori and chaos: what stays bounded, keeps its statistics and never closes.

Slow spirals and chaotic transients look the same for a long time. So sixteen copies of a trajectory are followed for a
thousand turns or more, and none may come to a known attractor. Beside each runs a companion, whose distance across the
flow gives the largest Lyapunov exponent: positive for chaos, 0 for a torus, and negative on the way to a cycle. Beside
a periodic window, chaos is a transient with much the statistics of the cycle, so each copy's own exponent counts too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from basins.attractors.batches import across, length, take
from basins.attractors.ellipsoids import Ellipsoids, axis_directions, dense_directions, surfaces
from basins.attractors.invariant_sets import CHAOS, OUTLINE, TORUS, Sets
from basins.attractors.manifold import FAIR, ROUGH, Manifold
from basins.attractors.orbits import last_returns, latest
from basins.attractors.seeds import Seeds, jittered
from basins.attractors.traces import Traces, extents, scales_of, trace
from basins.dynamics.backend.workspace import Traps
from basins.kernels.layout import STEPS_RAN_OUT, TIME_RAN_OUT

_SEGMENT_STEPS = 192  # a few turns, over which a companion stays near
_SEGMENTS, _DOUBLINGS = 128, 4  # of the first round, and how often the evidence may be doubled
_MEASURING_SEGMENTS = 256  # more for chaos, whose exponent is then good to a few per cent
_COMPANION = 1e-5  # its distance, in the scales
_APART = 1e-7  # the copies', at first: too little to leave a basin, and enough for chaos to part them
# The logarithm of the companions' growth over a round. A torus's wavers about 0 as its own shape stretches them.
_CHAOTIC, _NEUTRAL = 2.0, 0.15
_TRACE_STEPS, _MOST_NUMBERS = 8192, 4_000_000  # of each copy's trace; means over all of chaos are then good to 1%
DRIFT = {TORUS: 0.01, CHAOS: 0.15}  # of the means and deviations between two rounds, as a share of the deviations
_TRANSIENT = 1.0  # a drift beyond this ends the examination
_STILL = 1e-4  # in the scales: a coordinate that varies less is at rest
_OPEN = 1e-3  # of the extent. An orbit that closes better after one turn is a weak or a neutral cycle
# One return among the last few that is so much closer than another may be a slow drift to a doubled or locked cycle.
# Only the longest round can then tell a torus.
_FEW_TURNS, _NEARLY_CLOSED = 16, 0.02

# Of an attractor's own copies. If so many come back to its traps, any sixteen others all miss them by a chance of 5e-4.
_RETURNING = 6

_SUSPECTS = 2  # one may only be passing by an unstable cycle, or not have closed yet

_SHELLS = np.array([0.2, 0.1, 0.04, 0.01])  # radii of a trap, as shares of the widest
_SHELL_DIRECTIONS, _SHELL_STEPS = 24, 2048  # some fifty turns
_CLOUD, _NEAR = 30_000, 3.0  # points that map the attractor, and a distance in units of the widest gaps among them


def long_traces(manifold: Manifold, points: np.ndarray, owner: int) -> Traces:
    steps = min(_TRACE_STEPS, max(_MOST_NUMBERS // points.size, _SEGMENT_STEPS))
    return trace(manifold, points, np.full(len(points), owner), steps, tolerance=FAIR)


def weighted_samples(traces: Traces) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights for time averages. Fading each trace in and out makes those of a torus converge very fast."""
    times, points, weights = traces.samples()
    share = times / times[:, -1:]
    weights = weights * np.exp(-1 / np.maximum(share * (1 - share), 1e-3) / 10)
    return points, weights / weights.sum()


def _statistics(traces: Traces) -> np.ndarray:
    """The mean and the standard deviation of each coordinate."""
    points, weights = weighted_samples(traces)
    mean = np.tensordot(weights, points, 2)
    return np.array([mean, np.sqrt(np.tensordot(weights, (points - mean) ** 2, 2))])


def alike_statistics(first: np.ndarray, second: np.ndarray, scales: np.ndarray, drift: float) -> bool:
    return bool(np.all(np.abs(first - second) < drift * first[1] + _STILL * scales))


class Verdict(NamedTuple):
    """The attractor found, or the label of the trap that a copy entered, or neither; and where the copies ended.

    If a cycle lies at one of the `suspects`, the ends of copies whose companions drew nearer, `found` is a transient.
    """

    found: Sets | None
    trap: int
    ends: np.ndarray
    suspects: Sequence[np.ndarray] = ()


class _Copies:
    def __init__(self, manifold: Manifold, point: np.ndarray, owner: int, traps: np.ndarray) -> None:
        self.manifold, self.owner = manifold, np.full(2 * OUTLINE, owner)
        self.traps = Traps(traps[owner, None], np.zeros(2 * OUTLINE, int))
        first = long_traces(manifold, point[None], owner)
        self.scales = scales_of(manifold, first, self.owner[:1])[0]
        self.extent = extents(first, self.scales)[0]
        self.segment = _SEGMENT_STEPS * first.time[0, -1] / first.time.shape[1]
        along = first.point[0, np.linspace(first.time.shape[1] / 2, first.time.shape[1] - 1, OUTLINE).astype(int)]
        self.points = jittered(manifold, Seeds(self.owner[:OUTLINE], along), _APART).point
        self.offsets = np.random.default_rng(0).normal(size=along.shape) / np.sqrt(manifold.dimension)
        self.stopped_by = 0
        self.logarithms: list[np.ndarray] = []  # of each companion's growth in each segment

    def growth(self, segments: int) -> float:
        """The logarithm of the companions' mean growth, from the slope of a straight line. NaN if a copy stopped."""
        manifold = self.manifold
        limits = {"deadline": self.segment, "tolerance": FAIR, "most_steps": 100 * _SEGMENT_STEPS}
        for _ in range(segments):
            starts = np.vstack([self.points, self.points + _COMPANION * self.offsets * self.scales])
            starts[:, manifold.x] = np.abs(starts[:, manifold.x])
            results = manifold.follow(starts, self.owner, self.traps, manifold.velocity_rows, **limits)
            if np.any(results.verdicts != TIME_RAN_OUT):
                self.stopped_by = int(results.verdicts.max())
                return np.nan
            ends, velocities = np.split(results.final, 2, axis=1)
            self.points = ends[:OUTLINE]
            offsets = across((ends[OUTLINE:] - self.points) / self.scales, velocities[:OUTLINE] / self.scales)
            distances = np.maximum(length(offsets), 1e-300)
            self.offsets = offsets / distances[:, None]
            self.logarithms.append(np.log(distances / _COMPANION))
        means = np.mean(self.logarithms[-segments:], axis=1)
        return segments * np.polyfit(np.arange(segments), np.cumsum(means), 1)[0]

    def suspects(self) -> list[np.ndarray]:
        """The ends of the few copies whose companions have lately drawn nearest, if they clearly did."""
        growths = np.sum(self.logarithms[-_SEGMENTS:], axis=0)
        return [self.points[copy] for copy in np.argsort(growths)[:_SUSPECTS] if growths[copy] < -_CHAOTIC]


def _returns(traces: Traces, scales: np.ndarray) -> tuple[float, bool]:
    """The time of a turn, or NaN if the traces rest or close; and whether they all but close after a few."""
    base, distances, times = last_returns(traces, np.tile(scales, (OUTLINE, 1)))
    every, returned = np.arange(OUTLINE), np.isfinite(distances)
    step = latest(returned)
    if np.median(distances[every, step]) < _OPEN or np.median(extents(traces, scales)) < _STILL:
        return np.nan, True
    recent = returned & (np.cumsum(returned[:, ::-1], axis=1)[:, ::-1] <= _FEW_TURNS)
    contrast = distances.min(axis=1, where=recent, initial=np.inf) / distances.max(axis=1, where=recent, initial=0)
    return float(np.median(traces.time[every, base] - times[every, step])), bool(np.median(contrast) < _NEARLY_CLOSED)


def examine_aperiodic(manifold: Manifold, point: np.ndarray, owner: int, traps: np.ndarray) -> Verdict:
    """Whether the trajectory from `point` is on a torus or chaos. `traps` are by (model, trap, row)."""
    copies = _Copies(manifold, point, owner, traps)
    if not copies.extent > _STILL or np.isnan(copies.growth(_SEGMENTS // 2)):  # this lets the companions align
        return Verdict(None, copies.stopped_by, copies.points)
    before = _statistics(long_traces(manifold, copies.points, owner))
    for segments in (_SEGMENTS * 2**doubling for doubling in range(_DOUBLINGS)):
        growth = copies.growth(segments)
        if not growth > -_CHAOTIC:
            break
        traces = long_traces(manifold, copies.points, owner)
        after = _statistics(traces)
        turn, nearly_closes = _returns(traces, copies.scales)
        kind = CHAOS if growth > _CHAOTIC else TORUS
        is_clear = (kind == CHAOS or abs(growth) < _NEUTRAL) and alike_statistics(
            before, after, copies.scales, DRIFT[kind]
        )
        needs_more = kind == TORUS and nearly_closes and segments < _SEGMENTS * 2 ** (_DOUBLINGS - 1)
        if is_clear and np.isfinite(turn) and not needs_more:
            if kind == CHAOS and np.isnan(copies.growth(_MEASURING_SEGMENTS)):
                break
            exponent = np.mean(copies.logarithms[_SEGMENTS // 2 :]) / copies.segment
            row = owner, kind, copies.points, copies.scales, after[0], turn, 0, exponent, after[1] + 0j
            return Verdict(Sets(*(np.array([value]) for value in row)), 0, copies.points, copies.suspects())
        if np.isnan(turn) or not alike_statistics(before, after, copies.scales, _TRANSIENT):
            break
        before = after
    return Verdict(None, copies.stopped_by, copies.points)


def meets_its_traps(manifold: Manifold, own: Sets, traps: np.ndarray) -> bool:
    """Whether copies on one attractor would enter its traps during the shortest examination.

    If so, one that passed the examination is another, whatever statistics they share, as mirror images do.
    """
    owner = own.owner.repeat(OUTLINE)
    away = manifold.follow(own.outline[0], owner, most_steps=_TRACE_STEPS, tolerance=FAIR).final
    steps = (_SEGMENTS // 2 + _SEGMENTS) * _SEGMENT_STEPS
    results = manifold.follow(away, owner, Traps(traps, owner), most_steps=steps, tolerance=FAIR)
    return bool(np.count_nonzero(results.verdicts > 0) >= _RETURNING)


def grow_aperiodic(manifold: Manifold, own: Sets, balls: Ellipsoids, rivals: np.ndarray) -> Ellipsoids:
    """The balls of one attractor, each at the widest radius up to which all samples come to lie in its cloud."""
    from scipy.spatial import KDTree

    owner, scales = int(own.owner[0]), own.scales[0]
    points = long_traces(manifold, own.outline[0], owner).point / scales
    mapped, held_out = points[::2].reshape(-1, manifold.dimension), points[1::2, ::_SEGMENT_STEPS]
    cloud = KDTree(mapped[:: max(1, len(mapped) // _CLOUD) | 1])
    near = _NEAR * cloud.query(held_out)[0].max()

    ball, shell = np.divmod(np.arange(len(balls.owner) * len(_SHELLS)), len(_SHELLS))
    directions, cover = dense_directions(manifold.dimension)
    directions = directions[:: max(1, len(directions) // _SHELL_DIRECTIONS)]
    directions = np.vstack([axis_directions(manifold.dimension), directions])
    shells = take(balls, ball)._replace(radius=balls.radius[ball] * _SHELLS[shell])
    samples = surfaces(manifold, shells, directions).reshape(-1, manifold.dimension)
    traps = Traps(rivals[owner, None], np.zeros(len(samples), int))
    results = manifold.follow(samples, np.full(len(samples), owner), traps, most_steps=_SHELL_STEPS, tolerance=ROUGH)
    came = results.verdicts == STEPS_RAN_OUT
    came[came] = np.isfinite(cloud.query(results.final[came] / scales, distance_upper_bound=near)[0])
    sound = np.minimum.accumulate(came.reshape(len(balls.owner), len(_SHELLS), -1).all(axis=2)[:, ::-1], axis=1)[
        :, ::-1
    ]
    # A basin's boundary can be fractal beside chaos, so a trap keeps to half of what the samples allow.
    return take(balls._replace(radius=min(cover, 0.5) * balls.radius * _SHELLS[sound.argmax(axis=1)]), sound[:, -1])
