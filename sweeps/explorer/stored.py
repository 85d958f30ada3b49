"""Views that the store can show. It is only ever read."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from basins.messages.polling import check_in
from basins.names.outcomes import PENDING
from sweeps.explorer.pictures import SIDE, Picture, picture_of, side_of
from sweeps.explorer.source import LABELS, Source
from sweeps.explorer.views import View, averages_trials, is_home
from sweeps.spec.reader import TRIAL
from sweeps.store.schema import same_values
from sweeps.store.selection import blocks

_PAUSE = 1.0  # seconds between two looks at an unfinished store
_PATIENCE = 4  # and so many times as long as a look took, which leaves the cores to the sweep
_NAP = 0.02  # seconds, after which a pause can be cancelled


def stored_part(source: Source, view: View) -> xr.Dataset | None:
    """The stored cells at the values of the view's sliders, if there are any."""
    if source.stored is None or any(source.knobs[name].is_fixed for name in view.axes):
        return None
    index = {}
    for name, knob in source.knobs.items():
        if name in view.axes or name == TRIAL:
            continue
        if name in source.stored.dims:
            matches = np.flatnonzero(same_values(np.array(view.values[name]), source.stored[name].values))
            if not len(matches):
                return None
            index[name] = matches[0]
        elif view.values[name] != knob.value:
            return None
    return source.stored.isel(index)


def is_enough(source: Source, view: View, part: xr.Dataset) -> bool:
    """Whether computing would add nothing that the user has asked for."""

    def along(name: str) -> bool:
        knob = source.knobs[name]
        low, high = view.limits[name]
        if is_home(source, view, name) or knob.has_names or name == TRIAL:
            return True
        return knob.home[0] <= low and high <= knob.home[1] and side_of(knob, part, (low, high)).cells >= SIDE

    return not view.wants_fresh and all(map(along, view.axes))


def _pause(seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        check_in()
        time.sleep(_NAP)


def _has_pending_trials(source: Source, view: View, part: xr.Dataset) -> bool:
    """A picture holds the labels of one trial, while its means change with every trial."""
    return averages_trials(source, view) and any(PENDING in codes for _, codes in blocks(part[LABELS], progress=False))


def stored_pictures(source: Source, view: View, part: xr.Dataset) -> Iterator[Picture]:
    """One, and further ones for as long as some cells are pending."""
    while True:
        began = time.monotonic()
        is_unfinished = _has_pending_trials(source, view, part)
        picture = picture_of(source, view, part, is_stored=True)
        is_unfinished |= PENDING in picture.labels
        yield replace(picture, is_final=not is_unfinished)
        if not is_unfinished:
            return
        _pause(_PAUSE + _PATIENCE * (time.monotonic() - began))
