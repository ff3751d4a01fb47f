"""The form of a record in a model file, derived from the annotations of its fields.

Each key is the name of a field, so such a field is never renamed once it is released.
"""

from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.persist.forms import TEXT, AnyArray, Each, Form, Optional, Part, Scalar

_ARRAYS: dict[Any, Form] = {Floats: AnyArray(float), Integers: AnyArray(int), Mask: AnyArray(bool)}


def part_of(record: type, **special: Form) -> Part:
    """Return the form of a dataclass or a named tuple. `special` has the forms of some fields."""
    hints = get_type_hints(record)
    names = [field.name for field in fields(record)] if is_dataclass(record) else list(hints)
    keys: dict[str, Any] = {
        name: (name, special.get(name) or form_of(hints[name])) for name in names
    }
    return Part(record, **keys)


@cache
def form_of(annotation: Any) -> Form:
    """Return the form of a scalar, an array, a tuple of any length or a record, or of None."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation in (float, int, bool, str):
        return Scalar(annotation)
    if annotation in _ARRAYS:
        return _ARRAYS[annotation]
    if origin is Literal:
        return TEXT
    if origin is tuple and arguments[1:] == (...,):
        return Each(form_of(arguments[0]))
    if origin is UnionType and arguments[1:] == (NoneType,):
        return Optional(form_of(arguments[0]))
    if is_dataclass(annotation) or hasattr(annotation, "_fields"):
        return part_of(annotation)
    raise TypeError(f"A model file has no form for {annotation}.")
