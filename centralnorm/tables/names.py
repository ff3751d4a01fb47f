"""Column names: tidying them, and what they say of their columns."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Literal


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: The last word of a name says what a column is: "phone" is a code, "phone minutes" is not.
_CODES = _words(
    "id ids identifier uuid guid pk code zip zipcode postcode postal plz phone telephone tel fax "
    "ssn isbn issn ean upc gtin sku barcode serial fips iban imei vin mrn"
)
_THINGS = _words(
    "account card case client customer employee invoice item member mobile order part participant "
    "passenger patient person policy product record ref reference respondent sample store student "
    "subject ticket transaction user"
)
_NUMBER = _words("number no nr num key #")
_COUNTERS = _NUMBER | _words("index idx row rowid rownames rownum line obs observation seq sno")
_DATES = _words("date datetime timestamp datum dob")
_QUANTITIES = _words(
    "age amount area concentration cost count day days depth distance dosage dose duration "
    "frequency height hour hours income kg length level mass mg minute minutes ml month months ph "
    "population pressure price quantity rate revenue salary sales score seconds size speed temp "
    "temperature time total value voltage volume wavelength week weeks weight width year years"
)
_NO_NAME = re.compile(r"|unnamed: \d+(_level_\d+)?|level_\d+|__index_level_\d+__")
_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[^\W\d_A-Z]+|#")

Hint = Literal["identifier", "thing", "counter", "date", "quantity"]


def name_hint(name: Hashable) -> Hint | None:
    """Say what a column of this name usually holds, where the name tells."""
    if not isinstance(name, str):
        return None
    if _NO_NAME.fullmatch(name.strip().lower()):
        return "counter"
    words = [word.lower() for word in _WORD.findall(name)]
    if not words:
        return None
    *before, last = words
    if not {"per", "by", "to", "of", "since"}.isdisjoint(before):
        return "date" if words[0] in _DATES else "quantity"
    if last in _CODES or words[0] == "id" or (last.endswith("id") and last[:-2] in _THINGS):
        return "identifier"
    if before and last in _NUMBER and before[-1] in _CODES | _THINGS:
        return "identifier"
    if _COUNTERS.issuperset(words):
        return "counter"
    if last in _DATES:
        return "date"
    if not before and last in _THINGS:
        return "thing"
    return None if _QUANTITIES.isdisjoint(words) else "quantity"


def tidy_name(name: str) -> str:
    """Drop padding, and spell spaces and accents in one way."""
    return " ".join(unicodedata.normalize("NFC", name).replace("\ufeff", "").split())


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
