"""This module gives keyword-only fields, such as `repeats`, to every dataclass of a family, users' own included.

Inheriting them would not do: `@dataclass` would move a user's own field of the same name to the front, and refuse a
class that is not frozen. Yet they must be true fields, since `__init__`, `==` and `dataclasses.replace` know no others.
So a metaclass adds them to the table of fields, which `@dataclass` stores just before it writes the methods. The bases
and annotations of a class stay as written. It gains only what `@dataclass` gives anyway: the defaults and `__repr__`.
"""

import dataclasses
import inspect
from typing import Any, Protocol, TypeVar, cast

Kind = TypeVar("Kind", bound=type)

_SHARED = "basins.shared"
_TABLE = "__dataclass_fields__"


def shared(default: Any) -> Any:
    """Declare a shared keyword with this default."""
    return dataclasses.field(default=default, repr=False, metadata={_SHARED: True})


def is_shared(field: dataclasses.Field | None) -> bool:
    return field is not None and _SHARED in field.metadata


def has_shared(thing: object, name: str) -> bool:
    """Return whether `name` is a shared keyword of `thing`, and has no meaning of its class's own."""
    return is_shared(getattr(thing, _TABLE, {}).get(name))


def shared_value(thing: object, name: str, default: Any = None) -> Any:
    """Return the shared keyword `name`, or `default` if `thing` has no such keyword."""
    return getattr(thing, name, default) if has_shared(thing, name) else default


def _repr_without_unused(self: Any) -> str:
    fields = dataclasses.fields(self)
    own = [field.name for field in fields if field.repr]
    used = [field.name for field in fields if is_shared(field) and getattr(self, field.name) != field.default]
    return f"{type(self).__qualname__}({', '.join(f'{name}={getattr(self, name)!r}' for name in own + used)})"


def _add_keyword(kind: type, fields: dict[str, dataclasses.Field], keyword: dataclasses.Field) -> None:
    """Add a keyword to the `fields` of a class, unless the class has a field or an attribute of that name."""
    name = keyword.name
    definer = next((vars(base) for base in kind.__mro__ if name in vars(base)), None)
    if definer and not is_shared(definer.get(_TABLE, {}).get(name)):
        if is_shared(fields.get(name)):
            del fields[name]
    elif name in inspect.get_annotations(kind):
        fields[name].default = dataclasses.MISSING  # `@dataclass` took the parent's keyword for this field's default
    elif name not in fields:
        fields[name] = keyword
        setattr(kind, name, keyword.default)


def _restore_order(kind: type, fields: dict[str, dataclasses.Field]) -> None:
    """Put each field where it was declared. One that replaces a parent's keyword would stand in that one's place."""
    inherited = [field for base in reversed(kind.__mro__) for field in vars(base).get(_TABLE, {}).values()]
    unreplaced = [field.name for field in inherited if is_shared(field) == is_shared(fields.get(field.name))]
    for name in dict.fromkeys([*unreplaced, *inspect.get_annotations(kind), *fields]):
        if name in fields:
            fields[name] = fields.pop(name)


class _CompleteTable(dict[str, dataclasses.Field]):
    """This table has its keywords already, so it is left alone when a worker unpickles its class."""


class _Family(type(Protocol)):  # type: ignore[misc]
    """This metaclass adds the keywords. It extends that of `Protocol` and `ABC`, which can thus be further bases."""

    _is_protocol = False

    def __setattr__(cls, name: str, value: Any) -> None:
        if name == _TABLE and not isinstance(value, _CompleteTable):
            for base in reversed(cls.__mro__):
                for keyword in vars(base).get("_shared_keywords", ()):
                    _add_keyword(cls, value, keyword)
            _restore_order(cls, value)
            if cls.__repr__ in (object.__repr__, _repr_without_unused):
                cls.__repr__ = _repr_without_unused  # type: ignore[method-assign, assignment]
            value = _CompleteTable(value)
        super().__setattr__(name, value)


def family(keywords: Kind) -> Kind:
    """Turn a dataclass of `shared` keywords into the base class of a family. Type checkers see plain inheritance."""
    members = {"__module__": keywords.__module__, "_shared_keywords": dataclasses.fields(keywords)}
    return cast(Kind, _Family(keywords.__name__, (), members))
