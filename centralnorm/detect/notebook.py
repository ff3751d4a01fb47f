"""How the results of detectors show themselves in a notebook."""

from html import escape

import numpy as np
import pandas as pd

from centralnorm.common.text import label_text, number_text

#: As many lines as pandas shows of a long table.
MOST_LINES = 10
#: A value as it was given keeps the digits that a spreadsheet shows.
_OBSERVED_DIGITS = 10


def cells_html(listed: pd.DataFrame, missing: np.ndarray) -> str:
    """Return the counts of a table's cells, and the top of the list of the flagged ones."""
    n_rows, n_columns = missing.shape
    heading = (
        f"{len(listed):,} of {np.count_nonzero(~missing):,} cells flagged, and "
        f"{np.count_nonzero(missing):,} missing, in a table of {n_rows:,} x {n_columns:,}."
    )
    return _html(heading, listed)


def distances_html(frame: pd.DataFrame, score_cutoff: float, orthogonal_cutoff: float) -> str:
    """Return the number of rows of each kind, and the rows furthest beyond the cutoffs."""
    counts = ", ".join(f"{n:,} {kind}" for kind, n in frame["kind"].value_counts().items())
    heading = (
        f"Rows: {counts}. The cutoffs are {number_text(score_cutoff)} (score) and "
        f"{number_text(orthogonal_cutoff)} (orthogonal)."
    )
    frame = frame.assign(row=frame.index.to_flat_index())[["row", *frame.columns]]
    outlying = frame[frame["kind"] != "regular"].reset_index(drop=True)
    excess = np.fmax(
        outlying["score"] / score_cutoff,
        outlying["orthogonal"] / orthogonal_cutoff,
    )
    return _html(heading, outlying.iloc[np.argsort(-excess.to_numpy(), kind="stable")])


def _html(heading: str, listed: pd.DataFrame) -> str:
    parts = [f"<p>{escape(heading)}</p>"]
    if len(listed):
        texts = listed[:MOST_LINES].apply(_texts)
        # The classes keep Jupyter from reading "$5 to $10" as a formula.
        parts.append(texts.to_html(index=False, border=0, classes="tex2jax_ignore mathjax_ignore"))
    if (rest := len(listed) - MOST_LINES) > 0:
        parts.append(f"<p>And {rest:,} more: see <code>to_frame()</code>.</p>")
    return f"<div>{''.join(parts)}</div>"


def _texts(column: pd.Series) -> pd.Series:
    if column.dtype.kind != "f" or column.name in ("row", "column"):
        return column.map(label_text)
    return column.map(
        lambda value: (
            number_text(value, _OBSERVED_DIGITS)
            if column.name == "observed"
            else number_text(value)
        )
    )
