"""A family is a model or circuit at any values of one parameter. It also chooses the values that a scan visits."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from basins.arguments.per_cell import per_cell
from basins.attractors.variable_sizes import with_measured_sizes
from basins.checks import LARGEST, InputError, one_of, quote, sequence, whole
from basins.messages.errors import choices
from basins.vector_field.field import VectorField
from basins.vector_field.lowering import AnyModel, check_noisy, lower, parameters_of, users_names, value_of, with_value

Function = TypeVar("Function", bound=Callable[..., Any])

_ALIAS = "model="  # carries a parameter named `model` past the argument of that name. No parameter can be called so
_NEAR_ZERO = 0.01  # of the range, or of the parameter's own value: below it, a value's size says nothing of its scale
_SKEW = 1.013  # keeps a scan off round numbers, at which a bifurcation may lie exactly and Newton's method then fails


def varies_any_name(function: Function) -> Function:
    """Let `function(circuit, model=...)` vary a parameter named `model`."""

    @wraps(function)
    def call(*given: Any, **named: Any) -> Any:
        if given and "model" in named:
            named[_ALIAS] = named.pop("model")
        return function(*given, **named)

    return cast(Function, call)


class Family:
    """A family's `parameter` holds the one name that varies, with its `values`."""

    def __init__(self, model: AnyModel, parameter: dict[str, Any]) -> None:
        field = lower(model)
        known = parameters_of(model)
        if not known:
            raise InputError("the circuit has no parameters. Give a name in parameters to the number that should vary")
        if len(parameter) != 1:
            raise InputError(f"name exactly one parameter to vary, not {len(parameter)}. {choices(None, known)}")
        ((name, self.given),) = parameter.items()
        if name not in known and name.partition("_")[2] in users_names(field, field.wiring.populations):
            raise InputError(
                f"{quote(name)} is no parameter. To vary a population's number, give it a name in parameters, and "
                f"write that name in its place. {choices(name, known)}"
            )
        self.model, self.conventions = model, field.conventions
        self.name = one_of("the parameter", "model" if name == _ALIAS else name, known)
        self.is_whole = known[self.name] is int
        self.may_miss_fixed_points = not field.conventions.all_fixed_points
        self.values = sequence(self.name, self.given)
        self._measured: Any = None
        for value in (self.values.min(), self.values.max()):
            check_noisy(lower(self.at(float(value))))

    def at(self, value: Any) -> AnyModel:
        """Return the member at a number, or the members at `PerCell` values."""
        value = whole(self.name, value, at_least=-int(LARGEST)) if self.is_whole else value
        return with_value(self.model, self.name, value)

    def field(self, values: np.ndarray) -> VectorField:
        """Lower the members. The first call, whose values must rise, measures the variables; later ones interpolate."""
        field = check_noisy(lower(self.at(per_cell(values)), len(values)))
        if self._measured is None:
            self._measured = (values, with_measured_sizes(field).variable_sizes)
        known, sizes = self._measured
        return field.with_sizes(field.by_model([np.interp(values, known, column) for column in sizes.T]))

    @property
    def own_value(self) -> float:
        value = value_of(self.model, self.name)
        return float(value) if isinstance(value, int | float) else 0.0

    @property
    def _least_scale(self) -> float:
        low, high = self.values.min(), self.values.max()
        if low > 0 or high < 0:
            return float(min(abs(low), abs(high)))
        return float(_NEAR_ZERO * min(high - low, abs(self.own_value) or 1.0))

    def scale(self, values: Any) -> Any:
        """Return the size against which a change of the parameter counts as small."""
        return np.maximum(np.abs(values), self._least_scale)

    def spread(self, low: float, high: float, count: int) -> np.ndarray:
        """Spread rising values: a third evenly, a third by magnitude, and a third by distance from the model's own.

        However wide the range, each order of magnitude so gets its share.
        """
        centres = [(0.0, self._least_scale), (self.own_value, float(self.scale(self.own_value)))]
        nodes = [np.linspace(low, high, count)]
        for centre, unit in centres:
            first, last = np.arcsinh((np.array([low, high]) - centre) / unit)
            nodes.append(centre + unit * np.sinh(np.linspace(first, last, count)))
        values = np.unique(np.clip(np.concatenate(nodes), low, high))
        shares = sum(np.interp(values, grid, np.linspace(0, 1, count)) for grid in nodes) / len(nodes)
        inner = np.interp(np.linspace(0, 1, count)[1:-1] ** _SKEW, shares, values)
        return np.unique([low, *inner, high])
