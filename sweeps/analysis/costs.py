"""The cost of a stimulus or reset: a formula of a map's axes, and of the other numbers of its spec."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from basins.checks import instance
from basins.formulas.evaluation import check_names, evaluate
from basins.formulas.syntax import parse
from basins.formulas.tree import Formula, names_in
from basins.tables.parameters import ParameterTable
from basins.tables.recipes import Slot, axes_in, build, in_formula_of
from sweeps.spec.experiment import Spec, each_table

_WITH_KEYS = ("model", "reset", "stimulus")  # the tables whose keys a cost may use
_NO_NUMBERS = ("shape", "distribution", "pulse", "population")  # keys whose text is a name, and no formula


def _fixed_keys(tables: Mapping[str, Any]) -> dict[str, Any]:
    """The numbers and formulas of the model and the events, under the names that they would have as axes."""
    found: dict[str, list[Any]] = {}
    for name, suffix, entry in each_table(tables):
        for key, value in entry.items():
            if name in _WITH_KEYS and isinstance(value, int | float | str) and key not in _NO_NUMBERS:
                found.setdefault(key + suffix, []).append(value)
    return {key: values[0] for key, values in found.items() if len(set(values)) == 1}


@dataclass(frozen=True)
class Cost:
    formula: Formula
    recipes: dict[str, Any]  # of each name in it

    @classmethod
    def read(cls, text: str, spec: Spec) -> "Cost":
        """A name is that of an axis, or else of a parameter, or else of a key that the spec fixes."""
        instance("cost", text, str, 'a formula, such as "amplitude^2*duration"')
        parameters = ParameterTable(spec.tables.get("parameters", {}))
        axes = [axis for axis, values in spec.axes.items() if values.dtype.kind in "if"]
        fixed = _fixed_keys(spec.tables)

        def recipe_of(name: str) -> Any:
            if name in axes:
                return Slot(name)
            return (
                parameters.recipe_of(name) if name in parameters.filled else parameters.quantity(name, fixed[name])[0]
            )

        with in_formula_of("cost"):
            formula = parse(text)
            check_names(formula, list(dict.fromkeys([*axes, *parameters.filled, *fixed])))
        return cls(formula, {name: recipe_of(name) for name in names_in(formula)})

    @property
    def axes(self) -> list[str]:
        return axes_in(self.recipes)

    def __call__(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """At these values of all axes. Where the formula has no value, nothing is affordable."""
        costs = evaluate(self.formula, build(self.recipes, values))
        shape = np.broadcast_shapes(*(own.shape for own in values.values()))
        return np.broadcast_to(np.where(np.isnan(costs), np.inf, costs), shape)
