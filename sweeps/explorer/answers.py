"""What the page gets for a view: its pictures, from the store or computed, and its spec as text."""

from collections.abc import Iterator
from typing import Any

import tomlkit

from basins.messages.polling import Poll
from sweeps.explorer.fresh import fresh_pictures, passes_of
from sweeps.explorer.pictures import Picture
from sweeps.explorer.source import Source
from sweeps.explorer.stored import is_enough, stored_part, stored_pictures
from sweeps.explorer.views import View, is_home, tables_of


def pictures_of(source: Source, view: View, poll: Poll) -> Iterator[Picture]:
    """Each takes the place of the one before. Where nothing can be computed, a zoom enlarges the stored cells."""
    part = stored_part(source, view)
    if part is not None and (source.tables is None or is_enough(source, view, part)):
        return stored_pictures(source, view, part)
    return fresh_pictures(source, view, poll)


def _inline(value: Any) -> Any:
    """A range under a heading of its own would change the order of the keys, and so that of the axes."""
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
    """Key by key, since tomlkit puts those of a dict in another order."""
    if isinstance(content, list):
        entries = tomlkit.aot()
        entries.extend(_headed(name, entry) for entry in content)
        return entries
    table = tomlkit.table()
    for key, value in content.items():
        table[key] = _headed("", value) if name == "populations" else _inline(value)
    return table


def spec_text(source: Source, view: View) -> str:
    """In TOML. An axis of the source that is not zoomed stays as it is, and any other is as the sharpest picture's."""
    kept = [name for name in view.axes if is_home(source, view, name) and not source.knobs[name].is_fixed]
    sides = {name: side for name, side in passes_of(source, view)[-1].items() if name not in kept}
    tables = tables_of(source, view, sides)
    return "\n".join(tomlkit.dumps({name: _headed(name, content)}) for name, content in tables.items())
