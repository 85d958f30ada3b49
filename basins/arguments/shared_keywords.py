"""Give keyword-only fields, such as `repeats`, to every dataclass of a family, users' own included.

The fields are lent: written into each class before `@dataclass` reads it. Each plainer way would break a released
program. Inheritance would move a user's own field of the same name to the front, and refuse a class that is not frozen.
Attributes that are no fields would be lost by `dataclasses.replace` and `==`. A metaclass would clash with a user's.
"""

import dataclasses
import inspect
from dataclasses import Field
from typing import Any, ClassVar, TypeVar, cast

Kind = TypeVar("Kind", bound=type)

_SHARED = "basins.shared"


def is_shared(field: Field) -> bool:
    return _SHARED in field.metadata


def has_shared(thing: object, name: str) -> bool:
    field = getattr(thing, "__dataclass_fields__", {}).get(name)
    return field is not None and is_shared(field)


def shared_value(thing: object, name: str, default: Any = None) -> Any:
    """Return the shared field `name`, or `default` if the class has its own meaning for it, or is no dataclass."""
    return getattr(thing, name, default) if has_shared(thing, name) else default


def _repr_without_unused(self: Any) -> str:
    if not dataclasses.is_dataclass(self):
        return object.__repr__(self)
    fields = dataclasses.fields(self)
    shown = [field.name for field in fields if field.repr]
    used = [field.name for field in fields if is_shared(field) and getattr(self, field.name) != field.default]
    return f"{type(self).__qualname__}({', '.join(f'{name}={getattr(self, name)!r}' for name in shown + used)})"


def _give_way(kind: type, name: str, annotations: dict[str, Any], inherited: dict[str, Field]) -> None:
    """Leave `name` to a class that defines it, although its parent was lent it."""
    if name not in annotations:
        annotations[name] = ClassVar  # an attribute or a property, which is then no field
        return
    if name not in vars(kind):
        setattr(kind, name, dataclasses.field())  # without the parent's default
    # A field stands where the last base names it, so a new last base names them in the order of their writing.
    order = dict.fromkeys([*(key for key, field in inherited.items() if not is_shared(field)), *annotations])
    frozen = kind.__dataclass_params__.frozen  # type: ignore[attr-defined]
    last = dataclasses.make_dataclass("_FieldOrder", order, init=False, repr=False, eq=False, frozen=frozen)
    kind.__bases__ = (*kind.__bases__, last)


def _lend_fields(lender: Any, kind: type) -> None:
    """Give `kind` the fields of the dataclass `lender`, but for names that it uses itself."""
    if "__dataclass_fields__" in vars(kind):  # `slots=True` makes the finished class a second time
        return
    annotations = inspect.get_annotations(kind)
    inherited = getattr(kind, "__dataclass_fields__", {})
    for field in dataclasses.fields(lender):
        name = field.name
        if name in inherited:
            if is_shared(inherited[name]) and (name in annotations or name in vars(kind)):
                _give_way(kind, name, annotations, inherited)
        elif name in annotations:
            if name not in vars(kind) and isinstance(getattr(kind, name, None), Field):
                setattr(kind, name, dataclasses.field())  # in place of the one lent to a parent that is no dataclass
        elif overrides := [each for base in kind.__mro__ if not isinstance(each := vars(base).get(name, field), Field)]:
            setattr(kind, name, overrides[0])  # which a field that was lent to an earlier base would hide
        else:
            annotations[name] = field.type
            lent = dataclasses.field(default=field.default, kw_only=True, repr=False, metadata={_SHARED: True})
            setattr(kind, name, lent)
    kind.__annotations__ = annotations
    if kind.__repr__ in (object.__repr__, _repr_without_unused):
        kind.__repr__ = _repr_without_unused  # type: ignore[method-assign, assignment]


def lent(lender: Kind) -> Kind:
    """Turn a dataclass into a base class that lends its fields. Type checkers see plain inheritance."""

    class Base:
        def __init_subclass__(cls, **options: Any) -> None:
            super().__init_subclass__(**options)
            _lend_fields(lender, cls)

    for name in ("__name__", "__qualname__", "__module__", "__doc__"):
        setattr(Base, name, getattr(lender, name))
    return cast(Kind, Base)
