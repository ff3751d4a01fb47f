"""Column names: tidying them, and what they say of their columns."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Literal, NamedTuple

from centralnorm.common.labels import encodable
from centralnorm.tables.formulas import restore


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: The last word of a name says what a column is: "phone" is a code, "phone minutes" is not.
_IDENTIFIERS = _words(
    "id ids identifier uuid guid pk code zip zipcode postcode postal plz phone telephone tel fax "
    "ssn isbn issn ean upc gtin sku barcode serial fips iban imei vin mrn npi naics"
)
_CLASSES = _words("category class cluster group kind subcategory subclass subtype type")
#: What is numbered. Alone, the name of an owner or a place is its number; "sample" may be a size.
_OWNERS = _words(
    "account agent batch block branch client clinic company country county customer department "
    "dept device district employee ethnicity facility firm flight gender hospital household "
    "location machine member participant passenger patient person plot provider race region "
    "respondent route school sensor sex site state station store student subject supplier team "
    "tract user vendor ward zone"
)
_THINGS = _OWNERS | _words(
    "card case contract invoice item licence license lot mobile model order parcel part policy "
    "product receipt record ref reference registration room sample ticket transaction"
)
_NUMBER = _words("number no nr nbr num key #")
_COUNTERS = _NUMBER | _words("index idx row rowid rownames rownum line obs observation seq sno")
_DATES = _words("date datetime timestamp datum dob")
_RATES = _words("per by to of since")
_CHANGES = _words("change delta diff difference error")
_AGGREGATES = _CHANGES | _words(
    "avg average max mean median min n num number pct percent share sum total"
)
_QUANTITIES = _words(
    "age amount area atomic concentration cost count days depth distance dosage dose duration "
    "frequency height hours income kg length level mass mg minutes ml months nights ph population "
    "pressure price quantity rate rating revenue salary sales score seconds size speed temp "
    "temperature time total value voltage volume wavelength weeks weight width years"
)
_DURATIONS = _words(
    "chip delay downtime elapsed gun handling hold lap net pace race response runtime spent split "
    "talk taken travel uptime wait waiting worked"
)
#: The parts of a date or a time, with the ends of each. A year may also have four digits.
_CALENDAR = {
    word: ends
    for words, ends in {
        "year yr yyyy fy jahr année annee año ano anno jaar": (0, 99),
        "quarter qtr": (1, 4),
        "month mo mon mnth monat mois mes mese maand": (1, 12),
        "week wk weeknum woche semaine semana": (1, 53),
        "weekday dayofweek dow wday": (0, 7),
        "day dom mday tag jour día dia giorno dag": (1, 31),
        "doy yday dayofyear julian": (1, 366),
        "hour hr stunde heure hora": (0, 24),
        "minute": (0, 59),
        # The occasions of a study order its rows as the parts of a date do.
        "visit wave timepoint occasion": (0, 100),
    }.items()
    for word in words.split()
}
_CALENDAR_FILLERS = _NUMBER | _words("calendar financial fiscal index iso local of the utc")
#: A year beside one of these belongs to the thing, not to the record of it.
_ORIGINS = _words("birth blt born build built constructed construction founded made manufactured")
#: With the largest size that each can have.
_COORDINATES = (
    dict.fromkeys(("lat", "latitude"), 90.0)
    | dict.fromkeys(("lng", "lon", "long", "longitude"), 360.0)
    | dict.fromkeys(_words("coord coordinate easting northing utm xcoo xcoord ycoo ycoord"), 1e8)
)
_COORDINATE_FILLERS = _words("dd dec decimal deg degrees e n s w wgs x y")
#: Words that end in "id" and are no abbreviation, as "hhid" and "PID" are.
_ENDS_IN_ID = re.compile(r".*(?:[ao]|[lq]u|ac|[il]p|ap|um|[ao]l|[bg]r|ov|rb|ph|k|w)id|[blm]id|arid")
_NO_NAME = re.compile(r"|unnamed: \d+(_level_\d+)?|level_\d+|__index_level_\d+__")
_NUMBERED = re.compile(r"(?:column|col|field|var|v)?[_ ]?\d+", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]+s?(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+|#")

Hint = Literal["identifier", "code", "thing", "counter", "date", "quantity"]


class CalendarField(NamedTuple):
    """The range of the part of a date that a name mentions, and whether it says nothing else."""

    lowest: int
    highest: int
    bare: bool

    @property
    def is_year(self) -> bool:
        """Whether the part is the year."""
        return (self.lowest, self.highest) == _CALENDAR["year"]


def name_hint(name: Hashable) -> Hint | None:
    """Say what a column of this name usually holds, where the name tells.

    A "thing" may be numbered or counted, so its values have to decide.
    """
    if isinstance(name, str) and _NO_NAME.fullmatch(name.strip().lower()):
        return "counter"
    if not (words := name_words(name)):
        return None
    *before, last = words
    if not _RATES.isdisjoint(before):
        return "date" if words[0] in _DATES else "quantity"
    abbreviated = last.endswith("id") and (last[:-2] in _THINGS or not _ENDS_IN_ID.fullmatch(last))
    if last in _IDENTIFIERS or words[0] == "id" or abbreviated:
        return "identifier"
    if before and last in _NUMBER and before[-1] in _IDENTIFIERS | _THINGS:
        return "identifier"
    if _COUNTERS.issuperset(words):
        return "counter"
    if last in _DATES:
        return "date"
    if not _AGGREGATES.isdisjoint(before):
        return "quantity"
    if last in _CLASSES or (not before and last in _OWNERS):
        return "code"
    if not _QUANTITIES.isdisjoint(words):
        return "quantity"
    return "thing" if last in (_NUMBER if before else _THINGS) else None


def calendar_field(name: Hashable) -> CalendarField | None:
    """Return the part of a date or a time that `name` mentions, unless it is a rate or a total."""
    words = [word for word in name_words(name) if word not in _CALENDAR_FILLERS]
    parts = [_CALENDAR[word] for word in words if word in _CALENDAR]
    others = {word for word in words if word not in _CALENDAR}
    if not parts or others & (_RATES | _AGGREGATES | _QUANTITIES | _ORIGINS):
        return None
    if re.search(r"\d", str(name)):  # "week2" holds what was measured then.
        return None
    bare = others <= _DATES
    # A bare day may count on through a year, or through a trial.
    lowest, highest = _CALENDAR["doy"] if bare and parts[0] == _CALENDAR["day"] else parts[0]
    return CalendarField(lowest, highest, bare)


def coordinate_limit(name: Hashable) -> float | None:
    """Return the largest size of the coordinate that `name` stands for, if it stands for one."""
    words = [word for word in name_words(name) if word not in _COORDINATE_FILLERS]
    placed = words and (_RATES | _CHANGES).isdisjoint(words)
    return _COORDINATES.get(words[-1]) if placed else None


def names_duration(name: Hashable) -> bool:
    """Tell whether 1:23:45 under this name is a length of time; a bare "time" does not say."""
    words = set(name_words(name)) - {"time"}
    return not words.isdisjoint(_QUANTITIES | _AGGREGATES | _DURATIONS) and not words & {"day"}


def is_nameless(name: Hashable) -> bool:
    """Tell a name that a program made up, such as 0, "column1" or "V1"."""
    return _NUMBERED.fullmatch(str(name)) is not None


def name_words(name: Hashable) -> list[str]:
    """Return the words of a name in lower case: "maxTemp_C" has "max", "temp" and "c"."""
    return [word.lower() for word in _WORD.findall(name)] if isinstance(name, str) else []


def tidy_name(name: str) -> str:
    """Drop padding and our own formula guard, and spell spaces and accents in one way."""
    name = unicodedata.normalize("NFC", encodable(name)).replace("\ufeff", "")
    return restore(" ".join(name.split()))


def distinct_names(names: Iterable[str]) -> list[str]:
    """Name blank and repeated columns as pandas does: "Unnamed: 0", and "x.1" after "x"."""
    wanted = [name or f"Unnamed: {position}" for position, name in enumerate(names)]
    reserved = set(wanted)
    repeats: dict[str, int] = {}
    result = []
    for name in wanted:
        chosen = name
        if name in repeats:
            while chosen in reserved:
                repeats[name] += 1
                chosen = f"{name}.{repeats[name]}"
            reserved.add(chosen)
        repeats.setdefault(name, 0)
        result.append(chosen)
    return result


def mentions_code(name: str) -> bool:
    """Tell a name with a word for an identifier anywhere in it, such as "issn_print"."""
    return not _IDENTIFIERS.isdisjoint(name_words(name))
