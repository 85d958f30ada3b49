"""A model or circuit at any values of one parameter, and the values at which a range of it is scanned."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from basins.arguments.per_cell import per_cell
from basins.attractors.manifold import Manifold
from basins.attractors.seeds import measure_variables
from basins.checks import InputError, one_of, quote, sequence
from basins.circuits.any_model import AnyModel, check_model, check_noisy
from basins.circuits.circuit import Circuit, with_parameters
from basins.messages.errors import choices

Function = TypeVar("Function", bound=Callable[..., Any])

_ALIAS = "model="  # carries a parameter named `model` past the argument of that name. No parameter can be called so
_NEAR_ZERO = 0.01  # of the range, or of the parameter's own value: below it, a value's size says nothing of its scale
_SKEW = 1.013  # keeps a scan off round numbers, at which a bifurcation may lie exactly and Newton's method then fails


def varies_any_name(function: Function) -> Function:
    """Lets `function(circuit, model=...)` vary a parameter named `model`."""

    @wraps(function)
    def call(*given: Any, **named: Any) -> Any:
        if given and "model" in named:
            named[_ALIAS] = named.pop("model")
        return function(*given, **named)

    return cast(Function, call)


def _holders(model: Any) -> dict[str, Any]:
    """The names that can vary, each with what has it."""
    if isinstance(model, Circuit):
        return dict.fromkeys(model.parameters, model)
    return {field.name: part for part in (model, model.pulse) for field in fields(part) if field.name != "pulse"}


class Family:
    """`parameter` holds the one name that varies, with its `values`."""

    def __init__(self, model: AnyModel, parameter: dict[str, Any]) -> None:
        check_model(model)
        holders = _holders(model)
        if not holders:
            raise InputError("the circuit has no parameters. Give a name in parameters to the number that should vary")
        if len(parameter) != 1:
            raise InputError(f"name exactly one parameter to vary, not {len(parameter)}. {choices(None, holders)}")
        ((name, self.given),) = parameter.items()
        if isinstance(model, Circuit) and name not in holders and name.partition("_")[2] in model.populations:
            raise InputError(
                f"{quote(name)} is no parameter. To vary a population's number, give it a name in parameters, and "
                f"write that name in its place. {choices(name, holders)}"
            )
        self.model = model
        self.name = one_of("the parameter", "model" if name == _ALIAS else name, holders)
        self.values = sequence(self.name, self.given)
        self._holder = holders[self.name]
        self._measured: Any = None
        for value in (self.values.min(), self.values.max()):
            self.at(float(value))

    @property
    def is_circuit(self) -> bool:
        return isinstance(self.model, Circuit)

    def at(self, value: Any) -> AnyModel:
        """The member at a number, or the members at `PerCell` values."""
        member: Any
        if isinstance(self.model, Circuit):
            member = with_parameters(self.model, {self.name: value})
        else:
            changed = replace(self._holder, **{self.name: value})
            member = changed if self._holder is self.model else replace(self.model, pulse=changed)
        check_noisy(member)
        return cast(AnyModel, member)

    def manifold(self, values: np.ndarray) -> Manifold:
        """The first call, whose values must rise, measures the variables. Later ones interpolate their sizes."""
        manifold = Manifold(self.at(per_cell(values)), len(values))
        if self._measured is None:
            measure_variables(manifold)
            self._measured = (values, manifold.sizes)
        known, sizes = self._measured
        for v, column in enumerate(sizes.T):
            manifold.sizes[:, v] = np.interp(values, known, column)
        return manifold

    @property
    def own_value(self) -> float:
        value = self._holder.parameters[self.name] if self.is_circuit else getattr(self._holder, self.name)
        return float(value) if isinstance(value, int | float) else 0.0

    @property
    def _least_scale(self) -> float:
        low, high = self.values.min(), self.values.max()
        if low > 0 or high < 0:
            return float(min(abs(low), abs(high)))
        return float(_NEAR_ZERO * min(high - low, abs(self.own_value) or 1.0))

    def scale(self, values: Any) -> Any:
        """The size against which a change of the parameter counts as small."""
        return np.maximum(np.abs(values), self._least_scale)

    def spread(self, low: float, high: float, count: int) -> np.ndarray:
        """Rising values. A third go evenly, a third by magnitude, and a third by distance from the model's own value.

        However wide the range, each order of magnitude so gets its share.
        """
        centres = [(0.0, self._least_scale), (self.own_value, float(self.scale(self.own_value)))]
        nodes = [np.linspace(low, high, count)]
        for centre, unit in centres:
            first, last = np.arcsinh((np.array([low, high]) - centre) / unit)
            nodes.append(centre + unit * np.sinh(np.linspace(first, last, count)))
        values = np.unique(np.clip(np.concatenate(nodes), low, high))
        shares = sum(np.interp(values, own, np.linspace(0, 1, count)) for own in nodes) / len(nodes)
        inner = np.interp(np.linspace(0, 1, count)[1:-1] ** _SKEW, shares, values)
        return np.unique([low, *inner, high])
