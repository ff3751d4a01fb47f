"""One cell's text as a number, in the ways that people write them."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

#: Spellings of "missing" in a numeric column, in lower case.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "(null)"}
    | {"none", "nil", "missing", "(blank)", "\\n", "?", ".", "..", "...", "-", "--", "---"}
    | {"\N{EN DASH}", "\N{EM DASH}", "\N{MINUS SIGN}", ":", "''", '=""'}
)
OTHER_MARK = {".": ",", ",": "."}

_LONGEST_NUMBER = 400
#: The top of a file is read several times: for its delimiter, its names and its decimal mark.
_REMEMBERED = 20_000
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"\u2019": "'", "\uff0e": ".", "\uff0c": ",", "\uff0b": "+", "\uff05": "%"}
    | {"\u066b": ".", "\u066c": ",", "\u066a": "%"}
)
#: Codes of ISO 4217, without those that are also words, as in "TOP 10".
_CURRENCY_CODES = (
    "AED ARS AUD BDT BGN BHD BRL CAD CHF CLP CNY COP CRC CZK DKK DOP DZD EGP ETB EUR GBP GHS GTQ "
    "HKD HRK HUF IDR ILS INR IQD IRR ISK JOD JPY KES KRW KWD KZT LKR MAD MXN MYR NGN NOK NPR NZD "
    "OMR PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB TND TRY TWD TZS UAH UGX USD UYU VES "
    "VND XAF XOF ZAR ZMW"
)
_CURRENCY = (
    rf"(?:[A-Z]{{0,3}}\$|[£¥¢฿৳\u20a0-\u20c0\uffe5]|{_CURRENCY_CODES.replace(' ', '|')}"
    r"|kr\.?|R[sp]\.?|RM(?=\ )|Fr\.|S/\.?|zł|Kč|[KTU]Sh)"
)
#: Any other code is told by the cents of its amount. Turkish puts the percent sign first.
_PREFIX = rf"(?:{_CURRENCY}|%|(?:[A-Z]{{3}}|R)(?=\ -?\d[\d.,'\ ]*[.,]\d\d$))"
CURRENCY = re.compile(_CURRENCY)
#: A word of a unit starts with a letter: kg, m3, sq., W/m^2. In 10² the ² is no unit.
_UNIT_WORD = (
    r"(?:[°℃℉]|(?![¹²³¼-¾⁰-⁹])[^\W\d_])"
    # The vowel signs of Indic scripts and of Thai are no letters to `re`.
    r"(?:[^\W\d_]|[\u0900-\u0e4e⁻]|/100+|[-./·°%]|\^?-?\d(?!\d)){0,15}"
)
_UNIT = rf"(?:(?:{_CURRENCY}|(?<=\ )1)?/)?{_UNIT_WORD}(?:\ {_UNIT_WORD}){{0,2}}"
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_NUMBER = re.compile(
    rf"""(?P<bracket>\()?(?P<sign>[-+])?\ ?(?P<prefix>{_PREFIX}\ *)?(?P<inner>[-+(])?
    (?P<digits>[.,]?\d(?:[\d.,'\ ]*\d)?[.,]?)
    (?:(?:[eE]|[dD](?=[-+]\d)|(?<=[.,]\d)[dD]|(?<=\d{{3}})D|\ ?[x\u00d7·]\ ?10(?:\^|(?=[⁰¹²³⁴-⁻])))
    (?P<exponent>[-+]?\d+|[⁺⁻]?[⁰¹²³⁴-⁹]+))?(?P<trailing>[-)])?
    (?P<suffix>\ *(?:{_CURRENCY}|[%‰]|{_UNIT}))?
    (?(bracket)\))""",
    re.VERBOSE,
)
#: In a price such as 25,- the dash stands for the cents, and is no minus sign.
_NO_CENTS = re.compile(r"(?<=\d)([.,])--?(?!\d)")
#: A spreadsheet's accounting format shows zero as a dash beside the currency.
_ACCOUNTING_ZERO = re.compile(
    rf"(?P<prefix>{_CURRENCY} ?) *[-\u2014](?:\?\?)?|[-\u2014](?:\?\?)? *?(?P<suffix> ?{_CURRENCY})"
)
#: How exports keep a spreadsheet from converting a cell: ="12", '12' and '12.
_WRAPPED = re.compile(r"""(=")([^"]*)(")|(')([^']*(?:\d'\d[^']*)*)('?)""")
#: The sign of a footnote: 12*, 12†, 12ᵃ, 12 [3] or 12 (p).
_FOOTNOTE = re.compile(r"(?: ?(?:[*†‡§ᵃ-ᶻ]{1,3}|\[(?:note )?\w{1,2}\]|\([a-zA-Z]\))){1,3}$")
_CLOCK = re.compile(r"(-?)(?:(\d{1,6}):(?=[0-5]\d:))?(\d{1,6}):([0-5]\d(?:[.,]\d{1,9})?)")
_SIGNS = {"": "", "+": "", "-": "-", "(": "-", "()": "-"}
#: Thousands in groups of three, or in India's groups of two and a last one of three.
_DIGITS = {
    mark: re.compile(
        rf"(\d*|(?!0)\d{{1,3}}([{other}' ])(?:(?:\d{{3}}\2)*|(?:\d\d\2)+)\d{{3}})(?:[{mark}](\d*))?"
    )
    for mark, other in OTHER_MARK.items()
}
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
_LIMIT = r"l?l\.?o\.?[dq]\.?|ulo[dq]|m?[dr]l|[lp]?ql|ld|lq|(?:detection|reporting) limit|detection"
#: What laboratories write for a result that is too small, or too large, to be measured.
_UNDETECTED = re.compile(
    rf"(?:n[./]? ?[dn]\.?|no[nt][- ]?detect(?:ed|able)?|undetect(?:ed|able)|b\.?d\.?l\.?|bld|blo?q"
    rf"|bql|blod|trace|(?:<=?|≤|below)? ?(?:{_LIMIT}))(?: ?\(?<? ?(?P<limit>[\d.,]+)\)?)?",
    re.IGNORECASE,
)
_UNCOUNTED = re.compile(rf"tntc|alo?q|(?:>=?|≥|above) ?(?:{_LIMIT})", re.IGNORECASE)
_BOUND = re.compile(
    r"(?:(?P<below><=?|=<|[≤≦\uff1c]|less than|below)|>=?|[≥≧\uff1e]|(?:more|greater) than|above)"
    r"(?P<limit>.+)|(?P<floor>[\d.,]+)\+",
    re.IGNORECASE,
)


class NumberStyle(NamedTuple):
    """How a column writes its numbers."""

    decimal: str = "."
    prefix: str = ""
    suffix: str = ""
    #: What separates thousands, if anything.
    group: str = ""
    #: For durations, 2 if they are written as m:ss and 3 if as h:mm:ss.
    clock: int = 0
    #: What some cells have after their number without changing it, such as the flag in "12.5 p".
    flags: frozenset[str] = frozenset()

    @property
    def is_worded(self) -> bool:
        """Whether a number written in this style is more than a plain number."""
        return bool(self.prefix or self.suffix or self.clock)

    def write(self, value: float, *, decimals: int | None = None) -> str:
        """Write `value` exactly, or with so many `decimals`; a missing value is an empty cell."""
        if math.isnan(value):
            return ""
        if decimals is not None:
            value = round(value, decimals)
        digits = repr(abs(value)) if decimals is None else f"{abs(value):.{decimals}f}"
        whole, point, fraction = digits.partition(".")
        if self.clock and whole.isdecimal() and "e" not in fraction:
            minutes, seconds = divmod(int(whole), 60)
            lead = "{}:{:02}".format(*divmod(minutes, 60)) if self.clock == 3 else minutes
            whole = f"{lead}:{seconds:02}"
        elif self.group and whole.isdecimal():
            whole = f"{int(whole):,}".replace(",", self.group)
        digits = whole + self.decimal * len(point) + fraction
        if self.decimal == "," and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
            digits += "0"  # 1,234 could be read as thousands.
        return f"{'-' * (value < 0)}{self.prefix}{digits}{self.suffix}"

    def marks(self, cell: str) -> tuple[str, str]:
        """Return what stands before and after the number in `cell`, and a new number should keep.

        Examples
        --------
        >>> NumberStyle().marks('="12.5*"'), NumberStyle(flags=frozenset({"p"})).marks("12.5 p")
        (('="', '*"'), ('', ' p'))
        """
        if (reading := read_number(cell)) is None:
            return "", ""
        before, _, after = split_marks(cell)
        return before, reading.suffix * (reading.suffix.strip() in self.flags) + after


class Reading(NamedTuple):
    """A number's value under each decimal mark (None where it is not valid), and its unit."""

    point: float | None
    comma: float | None
    prefix: str = ""
    suffix: str = ""
    #: -1 if the value lies below this number, +1 if above. The number is NaN for a bare "ND".
    side: int = 0

    def under(self, decimal: str) -> float | None:
        """Return the value if the decimal mark is `decimal`."""
        return self.point if decimal == "." else self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that this number proves, if any."""
        return "," if self.point is None else "." if self.comma is None else None

    @property
    def ambiguous(self) -> bool:
        """Whether the value depends on the decimal mark, as that of 1,234 does."""
        return self.mark is None and self.point != self.comma and not math.isnan(self.point or 0)

    @property
    def unit(self) -> str:
        """The currency, percent sign or unit, on whichever side it stands."""
        return self.prefix.strip() + self.suffix.strip()


def read_number(text: str) -> Reading | None:
    """Read `text` as a number, or return None.

    Examples
    --------
    >>> read_number("-1.234,5 €")
    Reading(point=None, comma=-1234.5, prefix='', suffix=' €', side=0)
    """
    return _read_number(text) if len(text) <= _LONGEST_NUMBER else None


def unwrap(text: str) -> tuple[str, str, str]:
    """Split ="12", '12' or '12 into its opening, its content and its closing."""
    text = text.strip()
    if text.startswith(("=", "'")) and (match := _WRAPPED.fullmatch(text)):
        opening, content, closing = (part for part in match.groups() if part is not None)
        return opening, content, closing
    return "", text, ""


def split_marks(text: str) -> tuple[str, str, str]:
    """Split a cell into what `unwrap` finds, and count a footnote's sign to the closing."""
    opening, content, closing = unwrap(text)
    end = note.start() if (note := _FOOTNOTE.search(content)) else len(content)
    return opening, content[:end], content[end:] + closing


@lru_cache(maxsize=_REMEMBERED)
def _read_number(text: str) -> Reading | None:
    if text.isascii() and (reading := _read_unmarked(text)):
        return reading
    opening, content, closing = split_marks(text)
    reading = _read_unmarked(content) if opening or closing or not text.isascii() else None
    # In '90s the apostrophe is part of a word.
    return None if reading and opening and not closing and reading.suffix == "s" else reading


def _read_unmarked(text: str) -> Reading | None:
    text = (text if text.isascii() else text.translate(_PLAIN_FORMS)).strip()
    whole, point, fraction = text.removeprefix("-").partition(".")
    if whole.isdecimal() and not point:
        return Reading(float(text), float(text))
    if whole.isdecimal() and fraction.isdecimal() and len(fraction) != 3:
        return Reading(float(text), None)
    if infinity := _INFINITY.fullmatch(text):
        return Reading(float(infinity[1] + "inf"), float(infinity[1] + "inf"))
    match = _NUMBER.fullmatch(_NO_CENTS.sub(r"\g<1>00", text))
    if match is None:
        zero = _ACCOUNTING_ZERO.fullmatch(text)
        return Reading(0.0, 0.0, zero["prefix"] or "", zero["suffix"] or "") if zero else None
    parts = match.groupdict("")
    sign = _SIGNS.get(parts["bracket"] + parts["sign"] + parts["inner"] + parts["trailing"])
    if sign is None or (parts["inner"] == "(") != (parts["trailing"] == ")"):
        return None
    exponent = parts["exponent"].translate(_SUPERSCRIPTS)
    values = [_value(sign, parts["digits"], exponent, mark) for mark in ".,"]
    if values == [None, None]:
        return None
    return Reading(values[0], values[1], parts["prefix"], parts["suffix"])


def read_cell(text: str) -> Reading | None:
    """Read `text` as a number or as a censored value, such as "<0.5" or "ND", or return None."""
    return (_read_number(text) or _read_limit(text)) if len(text) <= _LONGEST_NUMBER else None


@lru_cache(maxsize=_REMEMBERED)
def _read_limit(text: str) -> Reading | None:
    text = " ".join(unwrap(text)[1].split())
    if _UNCOUNTED.fullmatch(text):
        return Reading(math.nan, math.nan, side=1)
    if match := _UNDETECTED.fullmatch(text):
        return (read_number(match["limit"] or "") or Reading(math.nan, math.nan))._replace(side=-1)
    if (match := _BOUND.fullmatch(text)) and (
        limit := read_number(match["limit"] or match["floor"])
    ):
        return limit._replace(side=-1 if match["below"] else 1)
    return None


def read_clock(text: str) -> float | None:
    """Read a duration written as h:mm:ss or m:ss in seconds, or return None."""
    if (match := _CLOCK.fullmatch(text.strip())) is None:
        return None
    sign, hours, minutes, seconds = match.groups("0")
    whole, _, fraction = seconds.replace(",", ".").partition(".")
    return float(f"{sign}{3600 * int(hours) + 60 * int(minutes) + int(whole)}.{fraction}")


def _value(sign: str, digits: str, exponent: str, decimal: str) -> float | None:
    match = _DIGITS[decimal].fullmatch(digits)
    if match is None or (exponent and match[2]):
        return None
    whole = match[1].replace(match[2], "") if match[2] else match[1]
    return float(f"{sign}{whole}.{match[3] or 0}e{exponent or 0}")


def is_missing(text: str) -> bool:
    """Tell the usual spellings of "missing"."""
    return text.strip().lower() in MISSING
