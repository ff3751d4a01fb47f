"""Text that a spreadsheet would calculate when it opens a CSV file, and the guard against it."""

import re

from centralnorm.tables.numbers import is_missing, read_number, unwrap

_SIGNS = "-+=@\uff1d\uff0b\uff0d\uff20"
_START = re.compile(rf"[\t\r]|\s*[{_SIGNS}]")
#: A spreadsheet that expects another delimiter starts a new cell here.
_INNER = re.compile(rf'(?<=[,;\t])(?="*(?:[{_SIGNS}]| +[=\uff1d]))([^,;\t]*)')
#: What may hold a formula, in a whole line. A plain negative number does not.
SUSPECT = re.compile(
    rf"[{_SIGNS}](?:(?<![-+])|(?<!\w.)(?![\d.,]+(?:[eE][-+]?\d+)?(?:[\t;|,\"]|\r?$)))"
)


def defuse(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would calculate.

    Examples
    --------
    >>> defuse("=1+1"), defuse("-1.5"), defuse("a;=1+1")
    ("'=1+1", '-1.5', "a;'=1+1")
    """
    start = len(text) - len(text.lstrip())
    rest = _INNER.sub(lambda cell: "'" * _is_formula(cell[1].strip('"')) + cell[1], text[start:])
    return "'" * _is_formula(text) + text[:start] + rest


def is_constant(text: str) -> bool:
    """Tell ="text": a formula in form, but one that only gives its text."""
    opening, content, _ = unwrap(text)
    return opening == '="' and defuse(f"x{content}") == f"x{content}"


def restore(text: str) -> str:
    """Take off the apostrophe that `defuse` put at the start."""
    return text[1:] if text.startswith("'") and _is_formula(text[1:]) else text


def _is_formula(text: str) -> bool:
    if not _START.match(text):
        return False
    return text.lstrip().startswith("=") or (not is_missing(text) and read_number(text) is None)
