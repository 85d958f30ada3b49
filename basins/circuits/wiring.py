"""A wiring is a circuit without its numbers: its names and parsed formulas, checked against each other."""

import re
from collections.abc import Collection, Mapping
from functools import cached_property, lru_cache

from basins.formulas.evaluation import Circular, check_names, in_order, reached_from
from basins.formulas.graph import Graph
from basins.formulas.operations import ATTRACTOR_FEATURES, DEFAULT_NAMES
from basins.formulas.program import Program, compile_program
from basins.formulas.syntax import parse
from basins.formulas.tree import Formula, Node, names_in
from basins.messages.errors import InputError, quote
from basins.names.outcomes import KINDS, NO_ATTRACTOR_NAMES
from basins.names.rules import CircuitError, about, check_name

Place = tuple[str, str]  # a table and a key, as in a spec
Texts = tuple[tuple[str, str | None], ...]  # keys and formulas, with None in place of a number

MOST_CHARACTERS = 2_000_000  # of all formulas together, which are then checked in a few seconds
COEFFICIENTS = ("gamma", "conductance", "current")  # of each population, in the order of the program's outputs
SIGNALS = ("R", "V", "P")  # of each population, in the order of the program's inputs


def name_of_number(place: Place) -> str:
    """Return the name under which formulas find a plain number. No user can spell it."""
    return " ".join(place)


class Wiring:
    """A wiring holds all `formulas` by their place in a spec, and `inputs` numbers the names that change in time."""

    def __init__(self, tables: Mapping[str, Texts]) -> None:
        self.populations = [table.partition(".")[2] for table in tables if table.startswith("populations.")]
        self.variables = [key for key, _ in tables["variables"]]
        self.inputs = self._signals()
        self._check_own_names(tables)
        self.inputs |= {name: len(SIGNALS) * len(self.populations) + v for v, name in enumerate(self.variables)}
        self.formulas = {(table, key): _parse((table, key), text) for table in tables for key, text in tables[table]}
        self.parameters = self._in_order("parameters", [key for key, text in tables["parameters"] if text is not None])
        self.definitions = self._in_order("definitions", [key for key, _ in tables["definitions"]])
        self.conditions = {key: self.formulas["attractors", key] for key, _ in tables["attractors"]}
        parameters = [key for key, _ in tables["parameters"]]
        own_names = {*parameters, *self.definitions, *self.inputs}
        self.defaults = {name: value for name, value in DEFAULT_NAMES.items() if name not in own_names}
        self.constants = dict.fromkeys([*parameters, *self.defaults])
        for name, formula in self.definitions.items():
            if not formula.text or all(used in self.constants for used in names_in(formula)):
                self.constants[name] = None
        self.known = self.constants | self.definitions | self.inputs
        for place, formula in self.formulas.items():
            if formula.text:
                with about(*shown_place(place)):
                    self._check_formula(*place)

    def _signals(self) -> dict[str, int]:
        named = [f"{signal}_{population}" for population in self.populations for signal in SIGNALS]
        short = {signal: register for register, signal in enumerate(SIGNALS) if len(self.populations) == 1}
        return {name: register for register, name in enumerate(named)} | short

    def _check_own_names(self, tables: Mapping[str, Texts]) -> None:
        taken = dict.fromkeys(self.inputs, "a population's rate, voltage or pulse")
        for table in ("parameters", "definitions", "variables"):
            if table == "variables":  # they stand beside R and V in a run, and beside the populations in a start
                taken |= dict.fromkeys("RV", "the rates or voltages") | dict.fromkeys(self.populations, "a population")
            for name, _ in tables[table]:
                with about(table, name):
                    check_name(name)
                    if name in taken:
                        raise InputError(f"{quote(name)} is used twice: it also names {taken[name]}. Rename one")
                taken[name] = f"one of the {table}"
        attractor_names = [name for name, _ in tables["attractors"]]
        for name in attractor_names:
            with about("attractors", name):
                check_name(name, NO_ATTRACTOR_NAMES, in_formulas=False)
                if (numbered := re.fullmatch(r"(.*)_[0-9]+", name)) and numbered[1] in (*attractor_names, *KINDS):
                    raise InputError(f"{quote(name)} is kept for a further {quote(numbered[1])}. Choose another name")

    def _in_order(self, table: str, keys: list[str]) -> dict[str, Formula]:
        named = {key: self.formulas[table, key] for key in keys}
        try:
            return {key: named[key] for key in in_order(named)}
        except Circular as error:
            raise CircuitError(table, error.name, f"{error.name}: {error}") from None

    def _check_formula(self, table: str, key: str) -> None:
        formula = self.formulas[table, key]
        if table == "attractors":
            self.check_summary(formula)
            return
        self.check_known(formula)
        if table in ("parameters", "starts") or (table.startswith("populations.") and key not in COEFFICIENTS):
            for name, node in names_in(formula).items():
                if name not in self.constants or (table == "parameters" and name in self.definitions):
                    raise formula.fault(node, f"{quote(name)} is no parameter", "Use parameters alone here")

    def check_known(self, formula: Formula, parameters: Collection[str] = ()) -> None:
        known = self.known | dict.fromkeys(parameters) if parameters else self.known
        for name, node in names_in(formula).items():
            if name in SIGNALS and name not in known:
                raise formula.fault(node, f"{name} names no population", f"Write {name}_{self.populations[0]}")
            if name in ("t", "time") and name not in known:
                advice = "Use a stimulus, or for a drive that never ends an oscillator of two variables"
                raise formula.fault(node, "a formula cannot use the time", advice)
        check_names(formula, known)

    def check_summary(self, formula: Formula, parameters: Collection[str] = ()) -> None:
        """Check a formula of features, in which all that changes in time must stand within one.

        It may use further `parameters` than the circuit's.
        """
        self.check_known(formula, parameters)
        for name, node in names_in(formula, within_features=False).items():
            if name not in self.constants and name not in parameters:
                raise formula.fault(node, f"{quote(name)} changes in time", f"Write mean({name}), or min or max")

    def names_used(self) -> set[str]:
        """Return the names that the circuit's equations and conditions use."""
        roots = [formula for (table, _), formula in self.formulas.items() if table not in ("parameters", "definitions")]
        return reached_from(roots, self.parameters | self.definitions)

    @cached_property
    def equations(self) -> list[Formula]:
        """Return Γ, G and I of each population, and then each variable's time derivative."""
        coefficients = [(f"populations.{name}", key) for name in self.populations for key in COEFFICIENTS]
        return [self.formulas[place] for place in (*coefficients, *(("variables", name) for name in self.variables))]

    def graph(self, *further: Formula) -> tuple[Graph, list[int]]:
        """Return a new graph on the `inputs`, and its nodes for the `equations` and for `further` formulas."""
        graph = Graph(len(SIGNALS) * len(self.populations) + len(self.variables))
        formulas = [*self.equations, *further]
        names = graph.define(self.definitions, self.inputs, formulas)
        return graph, [graph.add(formula, names) for formula in formulas]

    @cached_property
    def program(self) -> Program:
        return compile_program(*self.graph())


def shown_place(place: Place) -> Place:
    """Return the place as users know it: a variable's start stands in its entry of [variables]."""
    return ("variables", place[1]) if place[0] == "starts" else place


def _parse(place: Place, text: str | None) -> Formula:
    if text is None:
        return Formula("", (Node("name", value=name_of_number(place)),))
    with about(*shown_place(place)):
        return parse(text, condition=True, features=ATTRACTOR_FEATURES) if place[0] == "attractors" else parse(text)


@lru_cache(maxsize=64)
def wiring_from(tables: tuple[tuple[str, Texts], ...]) -> Wiring:
    characters = sum(len(text or "") for _, texts in tables for _, text in texts)
    if characters > MOST_CHARACTERS:
        raise InputError(
            f"the formulas have {characters:,} characters, and the limit is {MOST_CHARACTERS:,}. Use fewer"
        )
    return Wiring(dict(tables))
