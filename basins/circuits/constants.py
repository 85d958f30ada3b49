"""Work out all that does not change in time in a circuit: parameters, time constants, starts and pulses."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from basins.checks import real
from basins.circuits.population import SHORTEST_TAU, PulseOfParameters
from basins.circuits.wiring import COEFFICIENTS, Place, Wiring, name_of_number, shown_place, wiring_from
from basins.formulas.evaluation import evaluate_finite, not_finite
from basins.formulas.tree import names_in
from basins.names.rules import about
from basins.pulses import Pulse

if TYPE_CHECKING:
    from basins.circuits.circuit import Circuit


def _tables(circuit: "Circuit") -> dict[str, Mapping[str, Any]]:
    """Return every number and formula, by its place."""
    tables = {"parameters": circuit.parameters, "definitions": circuit.definitions}
    for name, population in circuit.populations.items():
        entries = {key: getattr(population, key) for key in ("tau", *COEFFICIENTS)}
        keys = population.pulse.keys if isinstance(population.pulse, PulseOfParameters) else {}
        tables[f"populations.{name}"] = entries | {key: text for key, text in keys.items() if isinstance(text, str)}
    tables["variables"] = {name: variable["slope"] for name, variable in circuit.variables.items()}
    tables["starts"] = {name: variable["start"] for name, variable in circuit.variables.items()}
    return tables | {"attractors": circuit.attractors}


class Constants:
    """This holds a circuit's `wiring`, and in `values` the value of every name that does not change in time."""

    def __init__(self, circuit: "Circuit") -> None:
        self.circuit = circuit
        self.values: dict[str, Any] = {}
        texts = []
        for table, entries in _tables(circuit).items():
            texts.append((table, tuple((key, v if isinstance(v, str) else None) for key, v in entries.items())))
            for key, value in entries.items():
                if not isinstance(value, str):
                    self.values[key if table == "parameters" else name_of_number((table, key))] = value
        self.wiring: Wiring = wiring_from(tuple(texts))
        self.values |= self.wiring.defaults
        for name in self.wiring.parameters:
            self.values[name] = self._at(("parameters", name))
        for name in self.wiring.definitions:
            if name in self.wiring.constants:
                self.values[name] = self._at(("definitions", name))

    def _at(self, place: Place, **bounds: float) -> Any:
        with about(*shown_place(place)):
            value = evaluate_finite(self.wiring.formulas[place], self.values)
            return real(place[1], value, **bounds)

    @cached_property
    def taus(self) -> list[Any]:
        return [self._at((f"populations.{name}", "tau"), at_least=SHORTEST_TAU) for name in self.wiring.populations]

    @cached_property
    def starts(self) -> list[Any]:
        return [self._at(("starts", name)) for name in self.wiring.variables]

    @cached_property
    def pulses(self) -> list[Pulse]:
        return [self._pulse(f"populations.{name}", each.pulse) for name, each in self.circuit.populations.items()]

    def _pulse(self, table: str, pulse: Pulse | PulseOfParameters) -> Pulse:
        if isinstance(pulse, Pulse):
            return pulse
        keys = {
            key: self._at((table, key)) if (table, key) in self.wiring.formulas else v for key, v in pulse.keys.items()
        }
        with about(table, "pulse"):
            return pulse.kind(**keys)

    def _check_program(self) -> None:
        """Refuse a constant of the equations that is not finite."""
        program = self.wiring.program
        for value, (formula, node) in zip(program.constants(self.values), program.origins, strict=True):
            if not np.isfinite(value).all():
                place = next(place for place, written in self.wiring.formulas.items() if written == formula)
                with about(*place):
                    raise not_finite(formula, node)

    def gammas(self) -> dict[str, Any]:
        """Return Γ of each population in which it is constant."""
        places = {name: (f"populations.{name}", "gamma") for name in self.wiring.populations}
        constant = [
            n for n, place in places.items() if names_in(self.wiring.formulas[place]).keys() <= self.values.keys()
        ]
        return {name: self._at(places[name], at_least=0) for name in constant}

    def check(self) -> "Constants":
        """Work out every constant, for the errors that it may raise."""
        _ = self.taus, self.starts, self.pulses, self.gammas()
        self._check_program()
        return self
