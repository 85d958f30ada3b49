"""Compute the pictures of a view in passes, from a coarse grid to a fine one."""

import math
from collections.abc import Iterator
from multiprocessing.pool import ThreadPool

import xarray as xr
from dask.system import CPU_COUNT

from basins.arguments.automatic import AUTO
from basins.checks import InputError
from basins.dynamics.solver import Solver
from basins.messages.polling import Poll
from sweeps.compute.chunk import Chunk
from sweeps.compute.chunk_sizes import batch_size
from sweeps.compute.costs import costs_of
from sweeps.explorer.pictures import SIDE, Picture, picture_of
from sweeps.explorer.source import LABELS, Source
from sweeps.explorer.spec_controls import Tables
from sweeps.explorer.views import View, tables_of
from sweeps.spec.experiment import Spec
from sweeps.spec.reader import TRIAL, read_spec
from sweeps.store.schema import blank, dataset_of, variables_of
from sweeps.store.windows import shape_of, windows

Sides = dict[str, int]  # the cells along each axis

_THREADS = min(CPU_COUNT, 8)  # a login node has many more, but they are not all ours
_BUDGETS = (0.08, 3.0, 20.0, 120.0)  # of the passes, in rough seconds of one core
_FEWEST_CELLS = 2  # cells along an axis
_MOST_ASPECT = 16  # of a cell, where one axis is far more expensive than the other
_FEWEST_REFINED = 256  # cells along an axis. With fewer, the many rounds of refinement cost more than they save
_BOUNDARY = 12  # cells that refinement computes, in lengths of a side: the faces, and a boundary or two
_TOLERANCE = 1e-9  # of adaptive steps in place of RK4's: boundaries then agree to about 1e-8
_ORDER = 5  # of the adaptive method, which tells how many more steps a finer tolerance takes
_INHERITED = (LABELS, "switched")  # the variables that refinement fills in


def _is_refined(view: View, sides: Sides) -> bool:
    return view.variable in _INHERITED and max(sides.values()) >= _FEWEST_REFINED


def _has_fine_fixed_steps(tables: Tables) -> bool:
    """Return whether RK4 runs at its default step, so that the adaptive method may replace it. Networks have none."""
    solver = tables["solver"]
    return solver["method"] == "rk4" and solver["dt"] in (Solver.dt, AUTO) and "network" not in tables


def _spec(source: Source, view: View, sides: Sides) -> Spec:
    """Return the spec of one pass, with only the measure that is shown and the fastest method that agrees."""
    tables: Tables = tables_of(source, view, sides)
    if view.variable in (measures := tables.pop("measures", {})):
        tables["measures"] = {view.variable: measures[view.variable]}
    if not _is_refined(view, sides):
        tables["solver"]["refine"] = 1
    if _has_fine_fixed_steps(tables) and view.variable != "decision_time":
        tables["solver"] |= {"method": "adaptive", "tolerance": _TOLERANCE}
    spec = read_spec(tables, is_stored=True)
    if view.variable not in variables_of(spec):
        raise InputError(f"the spec does not say how to compute {view.variable}. Show another variable")
    return spec


def passes_of(source: Source, view: View) -> list[Sides]:
    """Return the finest grid within each budget. A model's axis may get fewer cells, as each costs a search."""
    spec = _spec(source, view, dict.fromkeys(view.axes, _FEWEST_CELLS))
    costs = costs_of(spec)
    solver = spec.experiment.solver
    fineness = max(1, Solver.tolerance / solver.tolerance) ** (1 / _ORDER) if solver.method != "rk4" else 1
    of_model = [name for name in view.axes if source.controls[name].axis in spec.experiment.model_axes]
    trials = len(spec.axes.get(TRIAL, [0]))
    refine = (source.tables or {})["solver"]["refine"]
    most = {}
    for name in view.axes:
        cells = source.controls[name].cells(view.limits[name], SIDE)
        most[name] = 1 if name == TRIAL else len(cells) if isinstance(cells, list) else SIDE

    def seconds(sides: Sides) -> float:
        cells = math.prod(sides.values())
        if _is_refined(view, sides):
            cells = min(cells, cells // refine ** len(sides) + _BOUNDARY * max(sides.values()))
        models = min(cells, math.prod(sides[name] for name in of_model))
        return cells * trials * costs.cell * fineness + (models - 1) * costs.search

    def doubled(sides: Sides) -> Iterator[Sides]:
        growing = sorted((name for name in sides if sides[name] < most[name]), key=sides.__getitem__)
        for name in growing:
            if sides[name] < _MOST_ASPECT * sides[growing[0]]:
                yield sides | {name: min(2 * sides[name], most[name])}

    passes: list[Sides] = []
    sides = {name: min(_FEWEST_CELLS, most[name]) for name in view.axes}
    for budget in _BUDGETS:
        while sharper := next((each for each in doubled(sides) if seconds(each) <= budget), None):
            sides = sharper
        if sides not in passes:
            passes.append(sides)
    return passes


def _compute(spec: Spec, poll: Poll, threads: int) -> xr.Dataset:
    """Compute a map in one strip per thread, cut so that no two threads search for the same model's attractors."""
    axes = spec.axes
    cut = max(axes, key=lambda axis: (axis in spec.experiment.model_axes and len(axes[axis]) > 1, len(axes[axis])))
    strip = tuple(math.ceil(len(values) / (threads if axis == cut else 1)) for axis, values in axes.items())
    chunks = [Chunk.of(spec, window, batch_size(spec, shape_of(window))) for window in windows(spec.shape, strip)]
    with ThreadPool(len(chunks)) as pool:  # whose threads, unlike an executor's, let Python end
        parts = pool.map(lambda chunk: chunk.compute(poll), chunks)
    arrays = blank(variables_of(spec), spec.shape)
    for chunk, part in zip(chunks, parts, strict=True):
        for name, array in arrays.items():
            array[chunk.window] = part[name]
    return dataset_of(spec, arrays)


def computed_pictures(source: Source, view: View, poll: Poll) -> Iterator[Picture]:
    """Yield a picture per pass. The first has one thread, since each would repeat the search for attractors."""
    passes = passes_of(source, view)
    for sides in passes:
        poll()
        is_first = sides is passes[0] and len(passes) > 1
        result = _compute(_spec(source, view, sides), poll, 1 if is_first else _THREADS)
        yield picture_of(source, view, result, is_stored=False, is_final=sides is passes[-1])


def warm_up(source: Source, view: View, poll: Poll) -> xr.Dataset:
    """Load the kernel and find some attractors, while the user still looks at the store."""
    return _compute(_spec(source, view, dict.fromkeys(view.axes, 1)), poll, threads=1)
