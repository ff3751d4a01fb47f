"""What a table's owner would expect to be analysed, and should be told is not."""

import re

import numpy as np
import pandas as pd

from centralnorm.common.warning import ColumnNote
from centralnorm.tables.columns import LEADING_ZERO, glance
from centralnorm.tables.kinds import column_kind
from centralnorm.tables.names import name_hint
from centralnorm.tables.numbers import is_missing, read_clock, read_number
from centralnorm.tables.source import quote

#: Such as 5-10, ~12, 3 1/2, 12.5 ± 0.3 cm or 1h 20m; not 1Fam, an address or a hash.
_NUMBER_LIKE = re.compile(
    r"[^\w#]{0,3}(?:[A-Z]{3} ?(?=\d+[.,])|ca\. ?)?\d[\d\W]*(?:[^\d\W]\D{0,9})?"
    r"|(?:PT?)?(?:[\d.]+ ?(?i:d|days?|h|hrs?|m|min|s|sec),? ?T?)+[\d:.]*"
)
#: With fewer values than this a column is as likely to hold categories, such as age groups.
_FEWEST_VALUES = 10
#: With more words than this beside the numbers, they are addresses or the like.
_MOST_UNITS = 8
#: Rows whose usual sizes differ by this factor, while the columns' do not, are quantities.
_SIZES_APART = 30
_MOST_QUANTITIES = 100


def describe_doubts(frame: pd.DataFrame) -> list[str]:
    """Name the columns that look like numbers but are not analysed, and a transposed table."""
    others = [i for i, dtype in enumerate(frame.dtypes) if dtype.kind not in "iufbM"]
    doubts = [_describe_column(frame.iloc[:, position]) for position in others]
    if _looks_transposed(frame):
        doubts.append(
            "The table may be transposed: each row has a size of its own, and the columns are "
            "alike. Each column should be one quantity and each row one case; if not, turn it."
        )
    return [doubt for doubt in doubts if doubt]


def _describe_column(column: pd.Series) -> str | None:
    names, remedy = [column.name], "To analyse it, name it in columns= (--columns)."
    if column.dtype.kind == "m":
        return ColumnNote.about(
            names, f" holds durations, and is not analysed. {remedy}", "unchecked"
        )
    if name_hint(column.name) in ("identifier", "code", "counter", "thing", "date"):
        return None
    texts = [text for cell in glance(column) if not is_missing(text := str(cell).strip())]
    numeric = [text for text in texts if read_number(text) or _NUMBER_LIKE.fullmatch(text)]
    if 2 * len(numeric) <= len(texts) or len(set(numeric)) < min(_FEWEST_VALUES, len(texts) / 2):
        return None
    if len({re.sub(r"[\d\W]", "", text).lower() for text in numeric}) > _MOST_UNITS:
        return None
    kind = column_kind(column)
    if kind == "date" and read_clock(texts[0]) and not any(map(LEADING_ZERO.match, texts)):
        return ColumnNote.about(
            names, f" was taken for times of day, as in {quote(texts[0])}. {remedy}"
        )
    if kind == "identifier" and (padded := next(filter(LEADING_ZERO.fullmatch, texts), None)):
        return ColumnNote.about(
            names, f" was taken for codes, since {quote(padded)} starts with 0. {remedy}"
        )
    if kind != "text":
        return None
    readings = [read_number(text) for text in texts]
    usual = next((one.unit for one in readings if one), "")
    odd = (t for t, one in zip(texts, readings, strict=True) if not one or one.unit != usual)
    if (example := next(odd, None)) is None:  # Alike as they are, they were taken for labels.
        return None
    predicate = (
        " looks like numbers, but is not analysed: too many of its cells, such as "
        f"{quote(example)}, are not one number in one unit."
    )
    return ColumnNote.about(names, predicate, "unchecked")


def _looks_transposed(frame: pd.DataFrame) -> bool:
    if not 1 < len(frame) < min(frame.shape[1] - 1, _MOST_QUANTITIES):
        return False
    sizes = frame.loc[:, [dtype.kind in "iuf" for dtype in frame.dtypes]].astype(float).abs()
    logs = np.log(sizes.where((sizes > 0) & (sizes < np.inf))).dropna(how="all").dropna(axis=1)
    if len(logs) < 2 or logs.shape[1] <= len(frame):
        return False
    rows, columns = logs.median(axis=1), logs.median(axis=0)
    return bool(np.ptp(rows) > np.log(_SIZES_APART) and rows.std() > 3 * columns.std())
