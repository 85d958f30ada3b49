"""Write the spec of a view as TOML."""

from typing import Any

import tomlkit

from sweeps.explorer.computed_pictures import passes_of
from sweeps.explorer.source import Source
from sweeps.explorer.views import View, is_unzoomed, tables_of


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


def spec_text(source: Source, view: View) -> str:
    """Return a view's spec. An axis that is not zoomed stays the source's, and any other is the finest picture's."""
    kept = [name for name in view.axes if is_unzoomed(source, view, name) and not source.controls[name].is_fixed]
    sides = {name: side for name, side in passes_of(source, view)[-1].items() if name not in kept}
    tables = tables_of(source, view, sides)
    return "\n".join(tomlkit.dumps({name: _headed(name, content)}) for name, content in tables.items())
