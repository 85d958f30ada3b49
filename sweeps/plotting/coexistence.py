"""This module makes a phase diagram: the regions in which the same attractors coexist."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sweeps.plotting.palette import colours_of, legend_colours
from sweeps.store.outcomes import Outcomes


def is_phase_diagram(axes: Sequence[str], tables: Mapping[str, Any]) -> bool:
    """Return whether a map over several starts has no events, so that it shows which attractors exist."""
    is_left_alone = bool(tables) and not any(tables.get(name) for name in ("reset", "stimulus", "network"))
    return is_left_alone and len(axes) > 1


def _name(present: list[str]) -> str:
    """Name the attractors that coexist in a cell, which are known only once all of its starts are computed."""
    if "pending" in present:
        return "pending"
    return " + ".join(name for name in present if name != "no_start") or "no_start"


def _place_in_legend(name: str, outcomes: Outcomes) -> tuple[bool, int, list[int]]:
    codes = [outcomes.codes[part] for part in name.split(" + ")]
    return min(codes) <= 0, len(codes), codes


def regions(
    stacks: Sequence[Sequence[xr.DataArray]], outcomes: Outcomes
) -> tuple[list[xr.DataArray], Outcomes, dict[str, str]]:
    """Turn each panel's labels for each start into its regions. Return these, their names and their colours."""
    labels = np.array([[image.values for image in stack] for stack in stacks])
    by_cell = np.moveaxis(labels, 1, -1).reshape(-1, labels.shape[1])
    distinct, which = np.unique(by_cell, axis=0, return_inverse=True)
    present = [list(outcomes.count(row)) for row in distinct]
    names = [_name(coexisting) for coexisting in present]
    ordered = sorted(set(names), key=lambda name: _place_in_legend(name, outcomes))
    codes = np.array([ordered.index(name) for name in names])[which.ravel()].reshape(labels[:, 0].shape)
    # An attractor that is alone has the colour that it has in any map.
    alone = legend_colours(outcomes, {name for coexisting in present for name in coexisting})
    colours = colours_of(ordered, given=alone)
    images = [stack[0].copy(data=numbers) for stack, numbers in zip(stacks, codes, strict=True)]
    return images, Outcomes({name: code for code, name in enumerate(ordered)}), {n: colours[n] for n in ordered}
