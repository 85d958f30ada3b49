"""This module reads a whole spec: its tables, then its axes, and then it checks a sample of its cells."""

from collections.abc import Mapping
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np

from basins.checks import InputError, whole
from basins.circuits.circuit import Circuit
from basins.circuits.from_tables import CIRCUIT_TABLES, read_circuit
from basins.documents.document import Document
from basins.documents.text_files import PathLike
from basins.dynamics.solver import is_local
from basins.measures.requests import NO_MEASURES
from basins.messages.errors import under
from basins.names.rules import STORED_VARIABLES
from basins.spiking.trials import check_takes_trials
from basins.tables.parameters import ParameterTable, is_axis
from basins.tables.reader import Described, GivenAxis
from basins.tables.recipes import build
from sweeps.spec.axes import LONGEST_AXIS, Form, Names, Range, axis_values, check_axis_names, check_size, read_axis
from sweeps.spec.cell_checks import check_cells_of, check_circuit_cells, check_events_at_nodes
from sweeps.spec.experiment import CellSetup, Experiment, Spec, first_cell, is_circuit
from sweeps.spec.loading import open_document
from sweeps.spec.measure_table import read_measures
from sweeps.spec.node_keys import NODE, names_in_profiles
from sweeps.spec.sampling import NO_SAMPLING, SAMPLE, Sampling, read_sampling, sampling_of, with_sample_axis
from sweeps.spec.setting import HINTS, CircuitNames, Setting
from sweeps.spec.start_table import read_start
from sweeps.spec.tables import read_event, read_model, read_network, read_solver

MOST_EVENTS = 100
TRIAL = "trial"
_ATTRIBUTE = "spec"  # of a replay, whose other attributes are the values of the axes
_NO_TABLE = object()
_EVENTS = ("reset", "stimulus")
_NO_NAMES_BEFOREHAND = (
    "a local search lists no attractors beforehand, so it cannot start on one by its name. "
    "In [start], give distributions and settle = true, to start on the attractor that they reach"
)
_READERS = {"model": read_model, "start": read_start, "solver": read_solver, "network": read_network}

SpecLike = PathLike | Mapping[str, Any]
Tables = dict[tuple[str, int], Described]  # by their name, and their index among those of that name


def _describe_table(name: str, raw: Any, setting: Setting) -> Tables:
    if name not in _EVENTS:
        with under(name, 0):
            return {(name, 0): _READERS[name](raw, setting)}
    entries = raw if isinstance(raw, list | tuple) else [raw]
    if len(entries) > MOST_EVENTS:
        raise InputError(f"there are {len(entries)} tables, and the limit is {MOST_EVENTS}. Use fewer", keys=(name,))
    tables: Tables = {}
    for index, entry in enumerate(entries):
        with under(name, index):
            tables[name, index] = read_event(name, index, entry, setting)
    return tables


def _describe(given: dict[str, Any], parameters: ParameterTable, folder: Path | None) -> tuple[Any, Tables]:
    """Return the recipe of the model or circuit, and all tables in the user's order."""
    model = names = None
    nodes: Mapping[str, Any] = {}
    tables: Tables = {}
    if given.keys() & CIRCUIT_TABLES:
        model, parts = read_circuit(Circuit, given, parameters, HINTS, names_in_profiles(given), folder)
        nodes = parts["nodes"].recipe if "nodes" in parts else {}
        names = CircuitNames(*(list(parts[name].filled) if name in parts else [] for name in CircuitNames._fields))
        tables = {(name, 0): described._replace(recipe=None) for name, described in parts.items()}
    given = given | {name: {} for name in (*([] if names else ["model"]), "start", "solver") if name not in given}
    for name, raw in given.items():
        if name in _READERS or name in _EVENTS:
            tables |= _describe_table(name, raw, Setting(parameters, folder, names, nodes))
    if "parameters" in given:
        tables["parameters", 0] = _describe_parameters(parameters)  # last, since the others tell which are whole
    in_order = {place: tables[place] for name in [*given, "nodes"] for place in tables if place[0] == name}
    return model if names else tables["model", 0].recipe, in_order


def _describe_parameters(parameters: ParameterTable) -> Described:
    given = {name: raw for name, raw in parameters.filled.items() if is_axis(raw)}
    axes = [GivenAxis(name, (name,), raw, is_whole=name in parameters.counts) for name, raw in given.items()]
    return Described(None, parameters.filled, axes)


def _read_axes(
    tables: Tables, parameters: ParameterTable, raw_sampling: Any
) -> tuple[dict[str, np.ndarray], frozenset[str], Sampling]:
    """Return the values of the axes, which are logarithmic, and the sampling. Their tables get their stored form."""
    given: list[GivenAxis] = []
    forms: dict[str, Form] = {}
    stored: dict[str, Any] = {}
    for place, described in tables.items():
        for axis in described.axes:
            owner: Any = reduce(getitem, axis.keys[:-1], described.filled)  # type: ignore[arg-type]
            given.append(axis.under(*place))
            forms[axis.name], stored[axis.name] = read_axis(given[-1], parameters)
            owner[axis.keys[-1]] = stored[axis.name]
    network = tables.get(("network", 0))
    is_taken = {TRIAL: bool(network), NODE: ("nodes", 0) in tables, SAMPLE: raw_sampling is not _NO_TABLE}
    check_axis_names(given, [*STORED_VARIABLES, _ATTRIBUTE, *filter(is_taken.__getitem__, is_taken)])
    sampling = NO_SAMPLING
    if raw_sampling is not _NO_TABLE:
        with under("sampling"):
            filled = read_sampling(raw_sampling, forms)
        tables["sampling", 0] = Described(None, filled, [])
        sampling = sampling_of(filled, given, forms)
        forms = with_sample_axis(forms, filled)
        given.append(GivenAxis(SAMPLE, ("sampling", "count"), None, is_whole=True))
        for name in sampling.intervals:
            del stored[name]["num"]  # which has no meaning, and must not tell two maps apart
    if network:
        with under("network", 0):
            trials = whole("trials", network.filled["trials"], at_least=1, at_most=LONGEST_AXIS)
        given.append(GivenAxis(TRIAL, ("network", 0, "trials"), None, is_whole=True))
        forms[TRIAL] = Range(0, trials, trials, endpoint=False)
    check_size(forms)
    log_axes = frozenset(name for name, form in forms.items() if isinstance(form, Range) and form.log)
    by_name = {axis.name: axis for axis in given}
    return {name: axis_values(by_name[name], form) for name, form in forms.items()}, log_axes, sampling


def _stored(tables: Tables) -> dict[str, Any]:
    entries: dict[str, list[Any]] = {}
    for (name, _), described in tables.items():
        entries.setdefault(name, []).append(described.filled)
    return {name: filled if len(filled) > 1 else filled[0] for name, filled in entries.items()}


def _experiment(model: Any, tables: Tables, sampling: Sampling) -> Experiment:
    events = [described.recipe for kind in _EVENTS for (name, _), described in tables.items() if name == kind]
    network = tables["network", 0].recipe if ("network", 0) in tables else None
    solver = tables["solver", 0]
    if network and solver.filled["refine"] > 1:
        complaint = "refine must be 1 with [network]: noisy trials have no sharp boundary to follow"
        raise InputError(complaint, keys=("solver", "refine"))
    if sampling.intervals and solver.filled["refine"] > 1:
        complaint = "refine must be 1 with [sampling]: it needs a grid, and samples have no neighbours. Remove it"
        raise InputError(complaint, keys=("solver", "refine"))
    usual_search = "local" if ("nodes", 0) in tables else "global"
    if is_local(solver.recipe, usual_search) and "attractor" in tables["start", 0].filled:
        raise InputError(_NO_NAMES_BEFOREHAND, keys=("solver", "search") if "search" in solver.filled else ("start",))
    recipes = CellSetup(model, tables["start", 0].recipe, events, network)
    measures = tables["measures", 0].recipe if ("measures", 0) in tables else NO_MEASURES
    named = (axis for described in tables.values() for axis in described.axes if isinstance(axis.raw, Names))
    unordered = tuple(axis.name for axis in named)
    return Experiment(recipes, solver.recipe, solver.filled["refine"], measures, unordered, sampling)


def _read(document: Document, given: dict[str, Any], parameters: ParameterTable) -> Spec:
    model, tables = _describe(given, parameters, document.folder)
    map_axes, log_axes, sampling = _read_axes(tables, parameters, given.get("sampling", _NO_TABLE))
    axes = map_axes | sampling.at(map_axes)
    with under("parameters"):
        for name in parameters.outermost():
            check_cells_of(parameters.recipe_of(name), axes)
    for keys, described in tables.items():
        with under(*keys):
            check_cells_of(described.recipe, axes, has_gamma=keys[0] == "model")
    if is_circuit(given):
        check_circuit_cells(model, axes)
        if "network" in given:
            with under("network"):
                check_takes_trials(build(model, first_cell(axes)))
    if ("nodes", 0) in tables:
        check_events_at_nodes(model, {keys: each.recipe for keys, each in tables.items() if keys[0] in _EVENTS}, axes)
    if "measures" in given:
        first = build(model, first_cell(axes))
        with under("measures"):
            tables["measures", 0] = read_measures(
                given["measures"], first, parameters, axes, on_network="network" in given
            )
    return Spec(_stored(tables), map_axes, _experiment(model, tables, sampling), log_axes)


def given_axes(given: dict[str, Any]) -> list[GivenAxis]:
    """Return the lists and ranges of stored tables that are axes. Their keys begin with a table's name and index."""
    _, tables = _describe(given, ParameterTable(given.get("parameters", {})), None)
    return [axis.under(*place) for place, described in tables.items() for axis in described.axes]


def read_spec(spec: SpecLike, *, is_stored: bool = False) -> Spec:
    """Read and check a spec. All that is wrong with one raises `InputError`. A stored one has had its warnings."""
    document = open_document(spec)
    with document.placing_errors():
        given = document.tables()
        with under("parameters"):
            parameters = ParameterTable(given.get("parameters", {}))
        checked = _read(document, given, parameters)
    if not is_stored:
        parameters.warn_of_unused(document)
    return checked
