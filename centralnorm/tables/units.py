"""One unit for a column, however its cells spell it."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from statistics import median

from centralnorm.tables.numbers import CURRENCY, Reading

#: Each unit's symbol, and its other spellings in lower case and without a plural s.
_SPELLINGS = {
    "%": "pct, percent, per cent",
    "°c": "degc, deg c, degree c, celsius, ºc, oc",
    "°f": "degf, deg f, degree f, fahrenheit, ºf",
    "°": "deg, degree",
    "mg": "milligram",
    "g": "gr, gm, gram, gramme",
    "kg": "kilo, kilogram, kilogramme",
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
_SI = re.compile(r"[kMGTmμn]?(?:Wh?|V|A|Hz|Pa|J|N|Ω|B)|mph|mpg|rpm|ppm|hp|nm|px")
_POWERS = {"k": 3, "thousand": 3, "m": 6, "mn": 6, "mio": 6, "million": 6}
_POWERS |= {"b": 9, "bn": 9, "billion": 9}
#: "12 oz. Silo Can" is in ounces.
_DESCRIPTION = re.compile(r"(?: [A-Z][a-z][-\w.]*)+$")
#: With no more values than this, an unknown word beside the number may be part of a label.
_MOST_CATEGORIES = 10
#: Temperatures in K lie within this factor of each other, and amounts in K do not.
_KELVIN_SPREAD = 3
#: So many cells in another spelling are a habit, not a slip.
_HABIT = 3
_HABIT_SHARE = 0.05


def settle_unit(readings: list[Reading | None], counts: Sequence[int], bare: int) -> Reading | None:
    """Put `readings` in the column's usual unit, or strike them out. Return one that has it.

    `counts` says how often each occurs, and `bare` how many more numbers have no unit.
    """
    if not any(one and one.unit for one in readings):
        return None
    _multiply(readings)
    members: dict[str, list[int]] = defaultdict(list)
    for code, one in enumerate(readings):
        # A bare limit, or a bare zero, fits any unit.
        if one and (one.unit or not (one.side or one.point == 0)):
            members[_symbol(one.prefix.strip()) + _symbol(one.suffix.strip())].append(code)
    found = {unit: [one for i in codes if (one := readings[i])] for unit, codes in members.items()}
    sizes = Counter({unit: sum(counts[i] for i in codes) for unit, codes in members.items()})
    sizes[""] += bare
    usual = sizes.most_common(1)[0][0]
    for unit, codes in members.items():
        if unit == usual:
            fits = not _are_labels(found[unit], alone=len(sizes) <= 2)
        elif unit and usual:
            fits = False
        elif "%" not in (unit, usual) and (usual or (len(sizes) == 2 and CURRENCY.fullmatch(unit))):
            fits = True
        else:  # Beside 25% a bare number may be a fraction, so its size has to tell.
            habit = sizes[unit] >= max(_HABIT, _HABIT_SHARE * sizes.total())
            fits = habit and not _are_labels(found[unit], alone=True)
            fits = fits and _are_alike(found[unit], found.get(usual, []))
        for code in () if fits else codes:
            readings[code] = None
    return readings[max(members[usual], key=counts.__getitem__)] if members.get(usual) else None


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
    known = (
        _symbol(unit.strip()) in _SPELLINGS
        or unit in ("k", "K", "M", "bn")
        or _SI.fullmatch(unit.strip())
    )
    few = len(readings) <= _MOST_CATEGORIES and CURRENCY.fullmatch(unit.strip()) is None
    coded = few and (unit[:1].isalpha() or (bool(unit) and not alone))
    street = len(unit.split()) > 1 and _DESCRIPTION.fullmatch(unit) is not None
    return not known and (coded or street)


def _multiply(readings: list[Reading | None]) -> None:
    """Read 2.04K as 2040, where K is not the unit of the whole column."""
    present = [one for one in readings if one]
    suffixes = {one.suffix.strip() for one in present}
    factors = {suffix for suffix in suffixes if suffix.lower() in _POWERS}
    if not any(one.prefix for one in present) and factors <= {"m", "b", "B"}:
        return  # Metres, or bytes.
    if not factors or len({suffix.lower() for suffix in suffixes}) < 2:
        return
    sizes = [abs(_size(one)) for one in present]
    if len(factors) == 1 and max(sizes) < _KELVIN_SPREAD * min(sizes):
        return
    for code, one in enumerate(readings):
        if one and (power := _POWERS.get(one.suffix.strip().lower())):
            point, comma = (v and float(Decimal(repr(v)).scaleb(power)) for v in one[:2])
            readings[code] = one._replace(point=point, comma=comma, suffix="")
