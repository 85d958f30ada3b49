"""This module opens a spec, which is a file, a preset or a dict."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any

from basins.documents.document import Document, read_document
from basins.documents.parsing import parse_tables
from basins.documents.text_files import PathLike, local_path, show
from basins.messages.errors import InputError, choices, instance
from sweeps.spec.presets import presets


def open_document(spec: PathLike | Mapping[str, Any]) -> Document:
    """Open a spec. A file wins over a preset of its name."""
    instance("spec", spec, Mapping | str | os.PathLike, "a path, a preset's name or a dict")
    if isinstance(spec, Mapping):
        return Document(spec)
    path = local_path("spec", spec)
    name = os.fspath(spec).lower()
    if not path.is_file() and (text := presets().get(name)):
        return Document(parse_tables(text, name), f"preset {name}", text)
    if not os.path.exists(spec) and not path.exists():
        raise InputError(f"there is no file {show(spec)}, and no preset of that name. {choices(name, presets())}")
    return read_document("spec", spec)


def preset_tables(name: str) -> dict[str, Any]:
    """Return the tables of a preset, even if a file has its name."""
    return tomllib.loads(presets()[name])
