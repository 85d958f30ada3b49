"""The tables in data/, and small specs."""

from pathlib import Path

import numpy as np
import pandas as pd

from basins.arguments.per_cell import per_cell
from basins.labels.classification import label_cells
from basins.names.outcomes import codes_for

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parent.parent


def table(name):
    return pd.read_csv(DATA / f"{name}.csv")


def span(start, stop, num):
    return {"start": start, "stop": stop, "num": num}


def uniform_map(rows=5, columns=7, **solver):
    reset = {"distribution": "uniform", "v0": span(-2, 6, rows), "half_width": 1, "epsilon": span(0, 1, columns)}
    return {"reset": reset, "solver": solver}


def names(codes, own_names=None):
    known = {code: name for name, code in codes_for(own_names).items()}
    return np.vectorize(known.get, otypes=[object])(np.asarray(codes))


def grid(*axes):
    """Flat per-cell arrays of all combinations."""
    return [per_cell(values.ravel()) for values in np.meshgrid(*axes, indexing="ij")]


def labels(model, start, events, solver, count):
    return names(label_cells(model, start, events, solver, count).attractor, getattr(model, "attractors", None))
