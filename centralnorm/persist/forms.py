"""The forms that a value can have in a model file, from which the schema is built.

Each form writes a value as strict JSON, and reads it back with checks. Reading builds only the
classes that the schema names, and runs nothing from the file.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

#: The length of each named axis, as far as the arrays of one part have shown it.
Sizes = dict[str, int]
_NOT_FINITE = ("nan", "inf", "-inf")


class Form(Protocol):
    """A way to write and read one kind of value."""

    def write(self, value: Any) -> Any:
        """Return JSON's own types."""

    def read(self, written: Any, sizes: Sizes) -> Any:
        """Undo `write`, or raise ValueError."""


@dataclass(frozen=True)
class Scalar:
    """A float, an int, a bool or a str. NaN and the infinities are written as text."""

    kind: type

    def write(self, value: Any) -> Any:
        """Return the value in Python's own type."""
        plain = self.kind(value)
        return str(plain) if self.kind is float and not math.isfinite(plain) else plain

    def read(self, written: Any, sizes: Sizes) -> Any:
        """Refuse a value of another type."""
        is_number = type(written) is int or written in _NOT_FINITE
        if type(written) is not self.kind and not (self.kind is float and is_number):
            raise ValueError(f"{written!r:.40} is no {self.kind.__name__}")
        return self.kind(written)


NUMBER, INTEGER, BOOLEAN, TEXT = Scalar(float), Scalar(int), Scalar(bool), Scalar(str)


@dataclass(frozen=True)
class Named:
    """A position among some names, written as the name."""

    names: tuple[str, ...]

    def write(self, value: Any) -> Any:
        """Return the name."""
        return self.names[value]

    def read(self, written: Any, sizes: Sizes) -> Any:
        """Refuse any other name."""
        if written not in self.names:
            raise ValueError(f"{written!r:.40} is unknown")
        return self.names.index(written)


class Array:
    """Numbers or booleans, by rows. An axis is a length, or a name that its part's arrays share."""

    def __init__(self, kind: type, *axes: str | int) -> None:
        self.kind, self.axes = kind, axes

    def write(self, value: np.ndarray) -> Any:
        """Return the shape and the values."""
        flat: np.ndarray = value.astype(self.kind).ravel()
        values = flat.tolist()
        for place in np.flatnonzero(~np.isfinite(flat)):
            values[place] = str(values[place])
        return {"shape": list(value.shape), "values": values}

    def read(self, written: Any, sizes: Sizes) -> np.ndarray:
        """Refuse a shape that does not fit the axes."""
        shape = [INTEGER.read(length, sizes) for length in written["shape"]]
        wanted = [
            axis if isinstance(axis, int) else sizes.setdefault(axis, length)
            for axis, length in zip(self.axes, shape, strict=False)
        ]
        if shape != wanted or len(shape) != len(self.axes):
            raise ValueError(f"the shape {shape} does not fit the arrays beside it")
        return np.array(written["values"], dtype=self.kind).reshape(shape)


class AnyArray(Array):
    """Numbers or booleans in any shape."""

    def read(self, written: Any, sizes: Sizes) -> np.ndarray:
        """Refuse values that do not fill the shape."""
        shape = [INTEGER.read(length, sizes) for length in written["shape"]]
        return np.array(written["values"], dtype=self.kind).reshape(shape)


@dataclass(frozen=True)
class Optional:
    """A value, or null. A part may leave its key out, so later versions can add such keys."""

    form: Form

    def write(self, value: Any) -> Any:
        """Write the value, if there is one."""
        return None if value is None else self.form.write(value)

    def read(self, written: Any, sizes: Sizes) -> Any:
        """Read the value, if there is one."""
        return None if written is None else self.form.read(written, sizes)


@dataclass(frozen=True)
class Each:
    """A tuple of values of one form."""

    form: Form

    def write(self, value: Any) -> Any:
        """Return a list."""
        return [self.form.write(item) for item in value]

    def read(self, written: Any, sizes: Sizes) -> tuple[Any, ...]:
        """Return a tuple."""
        if not isinstance(written, list):
            raise ValueError("it is no list")
        return tuple(self.form.read(item, {}) for item in written)


@dataclass(frozen=True)
class ByName:
    """A dict from some of the given names to values of one form."""

    names: tuple[str, ...]
    form: Form

    def write(self, value: Any) -> Any:
        """Return an object."""
        return {name: self.form.write(item) for name, item in value.items()}

    def read(self, written: Any, sizes: Sizes) -> dict[str, Any]:
        """Return a dict, in the order of the names."""
        _refuse_unknown(written, self.names)
        return {name: self.form.read(written[name], {}) for name in self.names if name in written}


class Part:
    """A record. Each keyword is a key in the file, with the record's field and its form.

    A dotted field belongs to a record within, which `inner` builds. `check` may raise ValueError.
    """

    def __init__(
        self,
        record: type,
        /,
        *,
        inner: dict[str, type] | None = None,
        check: Callable[[Any], None] | None = None,
        **keys: tuple[str, Form],
    ) -> None:
        self.record, self.inner, self.check, self.keys = record, inner or {}, check, keys

    def write(self, value: Any) -> Any:
        """Return an object."""
        return {
            key: form.write(attrgetter(field)(value)) for key, (field, form) in self.keys.items()
        }

    def read(self, written: Any, sizes: Sizes) -> Any:
        """Build the record."""
        _refuse_unknown(written, tuple(self.keys))
        own_sizes: Sizes = {}
        fields: dict[str, dict[str, Any]] = {owner: {} for owner in ("", *self.inner)}
        for key, (field, form) in self.keys.items():
            owner, _, name = field.rpartition(".")
            fields[owner][name] = _read_key(written, key, form, own_sizes)
        inner = {owner: record(**fields[owner]) for owner, record in self.inner.items()}
        record = self.record(**fields[""], **inner)
        if self.check:
            self.check(record)
        return record


class OneOf:
    """One of several parts, told apart by the key "type"."""

    def __init__(self, **parts: Part) -> None:
        self.parts = parts

    def write(self, value: Any) -> Any:
        """Write the part for this class of record."""
        name = next(name for name, part in self.parts.items() if type(value) is part.record)
        return {"type": name} | self.parts[name].write(value)

    def read(self, written: Any, sizes: Sizes) -> Any:
        """Read the part that is named."""
        if (name := written["type"]) not in self.parts:
            raise ValueError(f"{name!r} is not one of centralnorm's types")
        return self.parts[name].read({k: v for k, v in written.items() if k != "type"}, sizes)


def _read_key(written: dict[str, Any], key: str, form: Form, sizes: Sizes) -> Any:
    if key not in written and not isinstance(form, Optional):
        raise ValueError(f"{key!r} is missing")
    try:
        return form.read(written.get(key), sizes)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{key}: {error}") from error


def _refuse_unknown(written: Any, keys: tuple[str, ...]) -> None:
    if not isinstance(written, dict):
        raise ValueError("it is no object")
    if unknown := [key for key in written if key not in keys]:
        raise ValueError(f"the key {unknown[0]!r} is unknown")
