"""Read the circuit out of a spec's file, for `Circuit.from_file`."""

from collections.abc import Mapping
from typing import Any

from basins.checks import InputError, quote, real
from basins.circuits.from_tables import CIRCUIT_TABLES, read_circuit, texts_in
from basins.documents.document import Document, read_document
from basins.documents.text_files import PathLike
from basins.documents.typed_values import table
from basins.formulas.hints import suggestion
from basins.messages.errors import Keys, under
from basins.tables.parameters import ParameterTable, names_within
from basins.tables.recipes import axes_in, build


def _of_measures(given: dict[str, Any], parameters: ParameterTable) -> list[str]:
    """Return the parameters that the spec's measures use, as far as each has one value."""
    used = {name for text in texts_in(given.get("measures")) for name in names_within(text)}
    return [name for name in parameters.filled if name in used and not axes_in(parameters.recipe_of(name))]


def _read(kind: type, document: Document, replaced: Mapping[str, Any]) -> tuple[Any, ParameterTable]:
    given = document.tables()
    if "populations" not in given:
        raise InputError("there is no circuit: the file has no table [populations.NAME]. For [model] use basins.Model")
    with under("parameters"):
        written = table("its content", given.get("parameters", {}), keep_case=True)
        parameters = ParameterTable({name: replaced.get(name, raw) for name, raw in written.items()})
    recipe, tables = read_circuit(kind, given, parameters, kept=_of_measures(given, parameters), folder=document.folder)
    axes: dict[str, Keys] = {name: ("parameters", name) for name in written}
    axes |= {axis.name: ("populations", *axis.keys) for axis in tables["populations"].axes}
    for name in replaced:
        if name not in axes:
            raise InputError(f"there is no parameter {quote(name)} to replace. {suggestion(name, axes)}")
    if missing := [name for name in axes_in(recipe) if name not in replaced]:
        advice = f"Give it one value, as in Circuit.from_file(path, {missing[0]}=1)"
        raise InputError(f"{missing[0]} is an axis. {advice}", keys=axes[missing[0]])
    elsewhere = [raw for name, raw in given.items() if name not in (*CIRCUIT_TABLES, "parameters")]
    overridden = [written.get(name) for name in replaced]
    parameters.used.update(name for text in texts_in([elsewhere, overridden]) for name in names_within(text))
    return build(recipe, {name: real(name, replaced[name]) for name in axes_in(recipe)}), parameters


def circuit_from_file(kind: type, path: PathLike, replaced: Mapping[str, Any]) -> Any:
    """Read a circuit. `replaced` gives new values to parameters, and one value to each axis that it depends on."""
    document = read_document("path", path)
    with document.placing_errors():
        circuit, parameters = _read(kind, document, replaced)
    parameters.warn_of_unused(document)
    return circuit
