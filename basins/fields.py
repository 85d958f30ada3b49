"""This module reads from its annotation what each field of a dataclass is to a spec.

`float` and `complex` are numbers and `int` is a whole number, each of which may be an axis. `Fixed[float]` is never an
axis. `Sequence[float]` is data, `str` and `Literal["a", "b"]` are text, and `bool` is true or false.
"""

import dataclasses
import sys
import types
import typing
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, TypeAlias, TypeVar, get_args, get_origin

from basins.arguments.shared_keywords import is_shared

_NEVER_AN_AXIS = "never an axis"
_Number = TypeVar("_Number")
Fixed: TypeAlias = Annotated[_Number, _NEVER_AN_AXIS]

# `Extra` marks an argument that is no field, so that `astuple` and `asdict` keep the items that programs unpack. The
# class sets it as an attribute in `__post_init__`, and `dataclasses.replace` keeps it.
if TYPE_CHECKING:
    _Value = TypeVar("_Value")
    Extra: TypeAlias = Annotated[_Value, "no field"]
else:
    Extra = dataclasses.InitVar


class Declared(NamedTuple):
    name: str
    kind: Any  # the class of the value, or of each item of data
    default: Any = dataclasses.MISSING
    is_data: bool = False
    is_fixed: bool = False
    is_shared: bool = False  # by a whole family of classes, and stored only where it is used
    choices: tuple[str, ...] = ()


def _read_hint(declared: Declared, hint: Any) -> Declared:
    origin = get_origin(hint)
    arguments = get_args(hint)
    if origin is Annotated:
        return _read_hint(declared._replace(is_fixed=_NEVER_AN_AXIS in arguments), arguments[0])
    if origin in (typing.Union, types.UnionType):
        options = [option for option in arguments if option is not type(None)]
        return _read_hint(declared, next((wide for wide in (complex, float) if wide in options), options[0]))
    if origin is Literal:
        is_text = all(isinstance(option, str) for option in arguments)
        return declared._replace(kind=str, choices=arguments) if is_text else declared._replace(kind=type(arguments[0]))
    if origin is not None:
        return declared._replace(kind=arguments[0] if arguments else float, is_data=True)
    return declared._replace(kind=hint, is_data=hint in (list, tuple))


def _hint_of(kind: type, field: dataclasses.Field) -> Any:
    """Return the annotation of a field, also where it is text. One that cannot be resolved counts as `float`."""
    owner = next((each for each in kind.__mro__ if field.name in vars(each).get("__annotations__", ())), kind)
    alone = types.SimpleNamespace(__annotations__={field.name: field.type})
    names = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    try:
        return typing.get_type_hints(alone, names, include_extras=True)[field.name]
    except NameError:
        return float


def _default_of(field: dataclasses.Field) -> Any:
    """Return the default of a field, or `MISSING`, of which a class that was pickled holds only copies."""
    if callable(field.default_factory):
        return field.default_factory()
    return dataclasses.MISSING if isinstance(field.default, type(dataclasses.MISSING)) else field.default


def declarations(kind: type) -> list[Declared]:
    """Return what a dataclass declares about each of its arguments."""
    found = []
    for field in dataclasses.fields(kind):
        if field.init:
            bare = Declared(field.name, float, _default_of(field), is_shared=is_shared(field))
            found.append(_read_hint(bare, _hint_of(kind, field)))
    return found
