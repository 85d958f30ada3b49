"""This module reads a spec's `[start]`: on an attractor, or from distributions."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from basins.checks import InputError, quote
from basins.circuits.state import State
from basins.distributions import Distribution
from basins.documents.typed_values import check_keys, is_list, name_among, table
from basins.fields import Declared
from basins.formulas.hints import suggestion
from basins.labels.starts import START_NAMES, OnAttractor
from basins.messages.errors import refusal, under
from basins.names.outcomes import KINDS
from basins.tables.reader import Described, GivenAxis
from basins.tables.recipes import Slot
from sweeps.spec.axes import Names
from sweeps.spec.setting import HINTS, CircuitNames, Setting

START = "start"  # the axis that a list of attractors makes
_BY_RANK = ("lowest", "highest")
_ON_ATTRACTOR = ("attractor", "phase")
_FURTHER = re.compile(r"(.*?)(_(?:[2-9]|[1-9][0-9]+))?", re.DOTALL)  # a name, and any _2, _3, …
_CIRCUIT_HINTS = HINTS | {"synapse": "A circuit's synapses are [variables]: give one by its name in [start]"}


def _axis_of_starts(raw: Any, read_name: Callable[[Any], str]) -> Described:
    names: list[str] = []
    for item in raw:
        name = read_name(item)
        if name in names:
            raise refusal("attractor", f"lists {quote(name)} twice. Give each name once")
        names.append(name)
    if not names:
        raise refusal("attractor", "is an empty list. Give one name at least")
    return Described(Slot(START), names, [GivenAxis(START, (), Names(names))])  # type: ignore[arg-type]


def _named_start(given: dict[str, Any], setting: Setting, read_name: Callable[[Any], str]) -> Described:
    reader = setting.reader(given)
    if is_list(given.get("attractor")):
        reader.provide("attractor", _axis_of_starts(given["attractor"], read_name))
    elif "attractor" in given:
        given["attractor"] = read_name(given["attractor"])
    return reader.describe(OnAttractor, "distribution", hints=HINTS)


def _model_start(given: dict[str, Any], setting: Setting) -> Described:
    if "distribution" in given:
        if "attractor" in given:
            raise refusal("attractor", "and distribution are both given. Keep one")
        return setting.reader(given, prefix="start_").describe(State, hints=HINTS)
    return _named_start(given, setting, partial(name_among, "attractor", known=START_NAMES))


def _attractor_name(raw: Any, circuit: CircuitNames) -> str:
    """Return the name of a circuit's attractor. The user's own names match exactly, and ours in any case."""
    if isinstance(raw, str) and (parts := _FURTHER.fullmatch(raw.strip())):
        name, rank = parts.groups("")
        if parts[0] in circuit.attractors or name in circuit.attractors:
            return parts[0]
        if name.lower() in KINDS or parts[0].lower() in _BY_RANK:
            return name.lower() + rank
    known = [*_BY_RANK, *circuit.attractors, *KINDS]
    raise refusal("attractor", f"cannot be {quote(raw)}. {suggestion(str(raw), known)}")


def _on_attractor(given: dict[str, Any], setting: Setting, circuit: CircuitNames) -> Described:
    for key in given:
        if key.lower() not in _ON_ATTRACTOR:
            check_keys([key], [*_ON_ATTRACTOR, *circuit.populations, *circuit.variables], hints=_CIRCUIT_HINTS)
    given = table("its content", given)
    given.setdefault("attractor", _BY_RANK[0])
    return _named_start(given, setting, partial(_attractor_name, circuit=circuit))


def _distributions(given: dict[str, Any], setting: Setting, circuit: CircuitNames) -> Described:
    """Read a start from distributions, as the dict that `basins.simulate` takes."""
    for key in given:
        if key.lower() in _ON_ATTRACTOR:
            raise refusal(key, "is for a start on an attractor, but this one is from distributions. Keep one")
        if key.lower() == "distribution":
            raise refusal(key, f"belongs to one population. Head it as in [start.{circuit.populations[0]}]")
    check_keys(given, dict.fromkeys([*circuit.populations, *circuit.variables]), hints=_CIRCUIT_HINTS)
    if missing := [name for name in circuit.populations if name not in given]:
        raise InputError(f"[start.{missing[0]}] is missing. A start from distributions has one for each population")
    start = Described({}, {}, [])
    for name, raw in given.items():
        if name in circuit.populations:
            with under(name):
                reader = setting.reader(table("its content", raw), prefix="start_", suffix=f"_{name}")
                start.include(name, reader.describe(Distribution, hints=_CIRCUIT_HINTS))
        else:
            start.include_number(name, raw, setting.reader({}, prefix="start_"), Declared(name, float))
    return start


def _circuit_start(given: dict[str, Any], setting: Setting, circuit: CircuitNames) -> Described:
    lowered = {key.lower() for key in given if key not in circuit.populations and key not in circuit.variables}
    if "distribution" in lowered and len(circuit.populations) == 1 and circuit.populations[0] not in given:
        # The only population needs no table of its own.
        outer = {key: raw for key, raw in given.items() if key in circuit.variables or key.lower() in _ON_ATTRACTOR}
        given = {circuit.populations[0]: {key: raw for key, raw in given.items() if key not in outer}} | outer
    if "distribution" in lowered or given.keys() & {*circuit.populations, *circuit.variables}:
        return _distributions(given, setting, circuit)
    return _on_attractor(given, setting, circuit)


def read_start(raw: Mapping[str, Any], setting: Setting) -> Described:
    if setting.circuit is None:
        return _model_start(table("its content", raw), setting)
    return _circuit_start(table("its content", raw, keep_case=True), setting, setting.circuit)
