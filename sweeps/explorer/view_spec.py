"""Write the spec of a view as TOML."""

from functools import reduce
from operator import getitem
from typing import Any

import tomlkit

from basins.messages.errors import Keys
from sweeps.explorer.computed_pictures import passes_of
from sweeps.explorer.parameter_control import ParameterControl
from sweeps.explorer.source import Source
from sweeps.explorer.spec_controls import Tables, with_values
from sweeps.explorer.views import View, is_unzoomed, tables_of
from sweeps.spec.reader import given_axes

_ORDERED = ("populations", "variables", "definitions")  # the order of their entries is part of the circuit


def _inline(value: Any) -> Any:
    """Return a value as inline TOML. A range under its own heading would change the order of the axes."""
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(map(_inline, value))
        return items
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    return value


def _headed(name: str, content: Any) -> Any:
    """Return a table under a heading, built key by key, since tomlkit reorders the keys of a dict."""
    if isinstance(content, list):
        entries = tomlkit.aot()
        entries.extend(_headed(name, entry) for entry in content)
        return entries
    table = tomlkit.table()
    for key, value in content.items():
        table[key] = _headed("", value) if name == "populations" else _inline(value)
    return table


def _moved_first(content: Any, keys: Keys) -> Any:
    """Return the tables with these keys first at each level, except among tables whose order has a meaning."""
    if not keys or not isinstance(content, dict):
        return content
    key, *rest = keys
    inner = content[key] if key in _ORDERED else _moved_first(content[key], tuple(rest))
    return {key: inner} | {other: value for other, value in content.items() if other != key}


def _with_first_axis(tables: Tables, across: ParameterControl, upwards: ParameterControl) -> Tables:
    """Return the same spec with `across` before `upwards`, since a plot draws the first axis across.

    Where reordering cannot do that, as between two resets, `across` becomes a parameter.
    """
    for candidate in (tables, _moved_first(tables, across.keys)):
        order = [axis.name for axis in given_axes(candidate)]
        if order.index(str(across.axis)) < order.index(str(upwards.axis)):
            return candidate
    name = f"{across.axis}_axis"
    parameters = {name: reduce(getitem, across.keys, tables)} | tables.get("parameters", {})  # type: ignore[arg-type]
    return _moved_first(with_values(tables, {across.keys: name}) | {"parameters": parameters}, ("parameters",))


def spec_text(source: Source, view: View) -> str:
    """Return a view's spec. An axis that is not zoomed stays the source's, and any other is the finest picture's."""
    kept = [name for name in view.axes if is_unzoomed(source, view, name) and not source.controls[name].is_fixed]
    sides = {name: side for name, side in passes_of(source, view)[-1].sides.items() if name not in kept}
    tables = tables_of(source, view, sides)
    shown = [source.controls[name] for name in view.axes if name not in source.inner_axes]
    axes = [control for control in shown if not control.has_names]
    if len(axes) == 2:  # a plot pools trials, and cuts the starts into panels
        tables = _with_first_axis(tables, *axes)
    return "\n".join(tomlkit.dumps({name: _headed(name, content)}) for name, content in tables.items())
