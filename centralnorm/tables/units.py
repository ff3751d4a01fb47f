"""One unit for a column, however its cells spell it."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from statistics import median
from typing import NamedTuple

from centralnorm.tables.numbers import CURRENCY, Reading

#: Each unit's symbol, and its other spellings in lower case and without a plural s.
_SPELLINGS = {
    "%": "pct, percent, per cent",
    "°c": "degc, deg c, degree c, celsius, ºc, oc",
    "°f": "degf, deg f, degree f, fahrenheit, ºf",
    "°": "deg, degree",
    "mg": "milligram",
    "g": "gr, gm, gram, gramme, 克",
    "kg": "kilo, kilogram, kilogramme, кг, 公斤, 千克",
    "μg": "ug, mcg, microgram",
    "t": "tonne",
    "oz": "ounce",
    "lb": "pound",
    "mm": "millimetre, millimeter",
    "cm": "centimetre, centimeter",
    "m": "metre, meter, mtr",
    "km": "kilometre, kilometer",
    "in": "inch, inche",
    "ft": "foot, feet",
    "mi": "mile",
    "m2": "sqm, sq m, square metre, square meter",
    "ft2": "sqft, sq ft, square foot, square feet",
    "m3": "cbm, cu m, cubic metre, cubic meter",
    "ml": "millilitre, milliliter, cc",
    "l": "ltr, litre, liter",
    "ms": "msec, millisecond",
    "s": "sec, second",
    "min": "minute",
    "h": "hr, hour",
    "d": "day",
    "wk": "week",
    "mo": "month",
    "yr": "y, year",
    "km/h": "kph, kmh, kmph",
    "mph": "mi/h, mile per hour",
    "pc": "piece",
    "$": "usd, us$, dollar",
    "€": "eur, euro",
    "£": "gbp",
}
_SYMBOLS = {
    spelling: symbol
    for symbol, others in _SPELLINGS.items()
    for spelling in (symbol, *others.split(", "))
}
#: Here the case tells milli from mega.
_SI = re.compile(r"[kMGTmμn]?(?:Wh?|V|A|Hz|Pa|J|N|Ω|B)|mpg|rpm|ppm|hp|nm|px")
#: Abbreviations of large numbers, in lower case and without a full stop.
_POWERS = {
    word: power
    for power, words in {
        3: "k thousand tsd tys тыс 千 천",
        4: "万 萬 만",
        5: "lakh",
        6: "m mn mio mln million млн",
        7: "crore",
        8: "亿 億 억",
        9: "b bn mrd mld billion млрд",
    }.items()
    for word in words.split()
}
#: "12 oz. Silo Can" is in ounces.
_DESCRIPTION = re.compile(r"(?: [A-Z][a-z][-\w.]*)+$")
#: The flags of Eurostat and other statistical offices: p for provisional, e for estimated...
_FLAG = re.compile(r" (?=.)b?c?d?e?f?i?n?p?r?s?u?z?")
#: With no more values than this, an unknown word beside the number may be part of a label.
_MOST_CATEGORIES = 10
#: Temperatures in K lie within this factor of each other, and amounts in K do not.
_KELVIN_SPREAD = 3
#: So many cells in another spelling are a habit, not a slip.
_HABIT = 3
_HABIT_SHARE = 0.05


class Units(NamedTuple):
    """The units that the numbers of a column may have; a number in any other is a stray."""

    #: By their symbols; "" stands for a bare number.
    accepted: frozenset[str] = frozenset({""})
    #: Whether K and M multiply, as in 2.04K beside 946.
    factors: bool = False
    #: How most cells write the unit.
    prefix: str = ""
    suffix: str = ""

    def apply(self, readings: list[Reading | None]) -> list[Reading | None]:
        """Multiply out the factors, and strike out the numbers in other units."""
        readings = _multiply(readings) if self.factors else readings
        return [
            one if one and (_unit(one) in self.accepted or _fits_any_unit(one)) else None
            for one in readings
        ]


def settle_units(readings: list[Reading | None], counts: Sequence[int], bare: int) -> Units:
    """Find a column's usual unit, and the other spellings of it.

    `counts` says how often each reading occurs, and `bare` how many more numbers have no unit.
    """
    if not any(one and one.unit for one in readings):
        return Units()
    factors = _has_factors([one for one in readings if one])
    found: dict[str, list[Reading]] = defaultdict(list)
    spellings: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
    for one, count in zip(_multiply(readings) if factors else readings, counts, strict=True):
        if one and not _fits_any_unit(one):
            found[_unit(one)].append(one)
            spellings[_unit(one)][one.prefix, one.suffix] += count
    spellings[""]["", ""] += bare
    sizes = Counter({unit: written.total() for unit, written in spellings.items()})
    usual = sizes.most_common(1)[0][0]

    flags = {unit for unit in found if unit and _FLAG.fullmatch(found[unit][0].suffix)}
    # "5 d" and "5 s" are flags only beside others, and a letter that every number has is a unit.
    are_flags = any(not _is_known(found[unit][0]) for unit in flags)
    if are_flags and usual in {"", *flags} and (sizes[""] or len(flags) > 1):
        return Units(frozenset({"", *flags}), factors)

    def fits(unit: str) -> bool:
        alike = _are_alike(found[unit], found.get(usual, []))
        if unit and usual:  # One letter is short for many words.
            telling = alike or min(len(unit), len(usual)) > 1
            return telling and _spell_one_unit(found[unit], found[usual])
        if usual and usual != "%":  # An unknown word may be a factor, as "mil" is.
            return alike or _is_known(found[usual][0])
        if len(sizes) == 2 and CURRENCY.fullmatch(unit):
            return True
        # Beside 25% a bare number may be a fraction, so its size has to tell.
        habit = sizes[unit] >= max(_HABIT, _HABIT_SHARE * sizes.total())
        return habit and alike and not _are_labels(found[unit], alone=True)

    accepted = {usual, *(unit for unit in found if unit != usual and fits(unit))}
    if usual and _are_labels(found[usual], alone=accepted >= found.keys() - {""}):
        return Units(factors=factors)
    return Units(frozenset(accepted), factors, *spellings[usual].most_common(1)[0][0])


def _unit(reading: Reading) -> str:
    if not reading.prefix and not reading.suffix:
        return ""
    return _symbol(reading.prefix.strip()) + _symbol(reading.suffix.strip())


def _fits_any_unit(reading: Reading) -> bool:
    """Tell a bare limit or a bare zero."""
    return (bool(reading.side) or reading.point == 0) and not reading.unit


def _is_known(reading: Reading) -> bool:
    unit = reading.suffix.strip() or reading.prefix.strip()
    return bool(_symbol(unit) in _SPELLINGS or _SI.fullmatch(unit) or CURRENCY.fullmatch(unit))


def _spell_one_unit(some: list[Reading], others: list[Reading]) -> bool:
    """Tell an abbreviation in any language by its letters: Stk of Stück, and lts of litros."""
    short, long = sorted((_unit(some[0]), _unit(others[0])), key=len)
    if "/" in long or (_is_known(some[0]) and _is_known(others[0])) or short[0] != long[0]:
        return False
    letters = iter(long + "s")
    return long.isalpha() and all(letter in letters for letter in short)


@lru_cache(maxsize=1024)
def _symbol(unit: str) -> str:
    if (bare := _DESCRIPTION.sub("", unit)) != unit and _symbol(bare) in _SPELLINGS:
        return _symbol(bare)
    unit = unicodedata.normalize("NFKC", unit).replace("^", "")
    if unit[:1] == "M" and _SI.fullmatch(unit) and unit != "MB":
        return unit
    unit = unit.lower().replace(".", "")
    singular = " ".join(w.removesuffix("s") if len(w) > 2 else w for w in unit.split())
    return _SYMBOLS.get(singular, singular.replace(" ", ""))


def _size(reading: Reading) -> float:
    return reading.point or reading.comma or 0.0


def _are_alike(some: list[Reading], others: list[Reading]) -> bool:
    sizes = sorted(map(_size, others))
    middle = median(map(_size, some))
    return not sizes or sizes[len(sizes) // 10] <= middle <= sizes[-1 - len(sizes) // 10]


def _are_labels(readings: list[Reading], *, alone: bool) -> bool:
    """Tell 1Fam, "2. Single" and "12 Main St" from numbers; `alone` if there is no other unit."""
    unit = readings[0].suffix
    known = _is_known(readings[0]) or unit in ("k", "K", "M", "bn")
    few = len(readings) <= _MOST_CATEGORIES
    coded = few and (unit[:1].isalpha() or (bool(unit) and not alone))
    street = len(unit.split()) > 1 and _DESCRIPTION.fullmatch(unit) is not None
    return not known and (coded or street)


def _power(reading: Reading) -> int | None:
    return _POWERS.get(reading.suffix.strip(" .").lower())


def _has_factors(readings: list[Reading]) -> bool:
    """Tell the K of 2.04K beside 946 from a unit of the whole column."""
    factors = {one.suffix.strip() for one in readings if _power(one)}
    if not any(one.prefix for one in readings) and factors <= {"m", "b", "B"}:
        return False  # Metres, or bytes.
    if not factors or len({one.suffix.strip().lower() for one in readings}) < 2:
        return False
    sizes = [abs(_size(one)) for one in readings]
    return len(factors) > 1 or max(sizes) >= _KELVIN_SPREAD * min(sizes)


def _multiply(readings: list[Reading | None]) -> list[Reading | None]:
    products = readings.copy()
    for code, one in enumerate(readings):
        if one and (power := _power(one)):
            point, comma = (v and float(Decimal(repr(v)).scaleb(power)) for v in one[:2])
            products[code] = one._replace(point=point, comma=comma, suffix="")
    return products
