"""The one table of units, and the conversions that a column's name allows."""

import math
import re
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from centralnorm.common.types import Floats


class Conversion(NamedTuple):
    """A value in a column's `usual` unit reads ``factor * value + offset`` in the `other` one."""

    factor: float
    offset: float = 0.0
    #: Empty where only the factor is known.
    usual: str = ""
    other: str = ""

    def apply(self, values: Floats) -> Floats:
        """Return values of the usual unit in the other one."""
        return self.factor * values + self.offset

    def undo(self, values: Floats) -> Floats:
        """Return values of the other unit in the usual one."""
        return (values - self.offset) / self.factor


class _Unit(NamedTuple):
    name: str
    #: How a column's name may spell it.
    symbols: str
    #: A value v in this unit is ``size * v + origin`` in the first unit of its quantity.
    size: float = 1.0
    origin: float = 0.0


class _Quantity(NamedTuple):
    #: Regular expressions for its name: parts of a word, and whole words.
    stems: str
    words: str
    #: The pairs of units that people mix up. Each unit is sized against the first of its pair.
    pairs: tuple[tuple[_Unit, ...], ...]


_METRES, _CENTIMETRES = _Unit("metres", "m|metres|meters"), _Unit("centimetres", "cm")
_KILOGRAMS, _CELSIUS = _Unit("kilograms", "kgs?"), _Unit("degrees Celsius", "c|degc|celsius")
_MILLIMOLES, _MILLIGRAMS = _Unit("mmol/L", "mmol"), _Unit("mg/dL", "mg")
_INCHES, _FEET = _Unit("inches", "in|inch|inches"), _Unit("feet", "ft|feet", 0.3048)
_QUANTITIES = (
    _Quantity(
        "height|length|width|depth|girth|diam|waist|stature|circumf|thickness",
        "ht|hgt|len|dbh|hip|span|reach|cm|inch|inches",
        (
            (_CENTIMETRES, _INCHES._replace(size=2.54)),
            (_CENTIMETRES, _METRES._replace(size=100)),
            (_METRES, _FEET),
        ),
    ),
    _Quantity("altitude|elevation|distance", "alt|elev|dist|ft|feet", ((_METRES, _FEET),)),
    _Quantity(
        "distance|speed|mileage",
        "dist|km|kmh|kph|mph|miles",
        ((_Unit("kilometres", "km|kmh|kph"), _Unit("miles", "mi|miles|mph", 1.609344)),),
    ),
    _Quantity("rain|precip", "prcp", ((_Unit("millimetres", "mm"), _INCHES._replace(size=25.4)),)),
    _Quantity(
        "weight|mass",
        "wt|wgt|kg|lbs?",
        (
            (_KILOGRAMS, _Unit("pounds", "lbs?|pounds", 0.45359237)),
            (_KILOGRAMS, _Unit("grams", "g|grams", 0.001)),
        ),
    ),
    _Quantity(
        "temp(?![tol])|celsius|fahrenheit",
        "tmax|tmin|tavg|tmean|maxt|mint",
        (
            (_CELSIUS, _Unit("degrees Fahrenheit", "f|degf|fahrenheit", 5 / 9, -160 / 9)),
            (_CELSIUS, _Unit("kelvins", "k|kelvin", 1, -273.15)),
        ),
    ),
    _Quantity(
        "energy|calori", "k?cal|kj", ((_Unit("kJ", "kj"), _Unit("kcal", "k?cal|calories", 4.184)),)
    ),
    _Quantity(
        "%|per_?cent|share|proportion|fraction",
        "pct|rate|ratio",
        ((_Unit("per cent", "%|pct|percent"), _Unit("shares", "share|proportion|fraction", 100)),),
    ),
    # The sizes follow from the molar masses.
    _Quantity("gluc", "", ((_MILLIGRAMS, _MILLIMOLES._replace(size=18.016)),)),
    _Quantity("cholest", "chol|hdl|ldl", ((_MILLIGRAMS, _MILLIMOLES._replace(size=38.67)),)),
    _Quantity("creatinin", "creat", ((_Unit("umol/L", "umol"), _MILLIGRAMS._replace(size=88.42)),)),
)
#: A metric prefix may be lost or added, whatever the quantity.
PREFIXES = tuple(Conversion(factor) for factor in (1e3, 1e-3, 1e6, 1e-6))


@lru_cache
def conversions_for(name: str) -> tuple[Conversion, ...]:
    """Return the changes of unit that a column of this name can have undergone.

    The name must tell the quantity. If it tells the unit too, that is the usual one.

    Examples
    --------
    >>> [one.other for one in conversions_for("weight_kg")]
    ['pounds', 'grams']
    >>> conversions_for("blood pressure")
    ()
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    pairs = [
        pair
        for quantity in _QUANTITIES
        if re.search(quantity.stems, text) or _has_word(quantity.words, text)
        for units in quantity.pairs
        for pair in permutations(units)
    ]
    stated = [(usual, other) for usual, other in pairs if _has_word(usual.symbols, text)]
    return tuple(dict.fromkeys(_between(*pair) for pair in stated or pairs))


def conversion_between(
    name: str, true: float, written: float, *, is_rounded: bool
) -> Conversion | None:
    """Return the change of unit that a column allows, or else the power of ten, between two values.

    If the written value `is_rounded`, a few per cent are allowed for that.
    """
    if not (true and written and math.isfinite(ratio := written / true) and ratio):
        return None
    power = Conversion(10.0 ** round(math.log10(abs(ratio))))
    for conversion in (*conversions_for(name), power):
        converted = conversion.factor * true + conversion.offset
        if math.isclose(converted, written, rel_tol=0.03 if is_rounded else 1e-6):
            return None if conversion == Conversion(1.0) else conversion
    return None


def _between(usual: _Unit, other: _Unit) -> Conversion:
    offset = (usual.origin - other.origin) / other.size
    return Conversion(usual.size / other.size, offset, usual.name, other.name)


def _has_word(words: str, text: str) -> bool:
    return bool(words) and re.search(rf"(?<![a-z])(?:{words})(?![a-z])", text) is not None
