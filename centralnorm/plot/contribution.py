"""Each column's part in the two distances of one row."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from centralnorm.common.text import label_text, number_text
from centralnorm.common.types import Table
from centralnorm.plot.canvas import LITERAL
from centralnorm.plot.profiles import draw_profiles
from centralnorm.plot.selection import positions
from centralnorm.plot.stages import SUBSPACE, as_columns, find_stage, split_table


class ContributionDisplay:
    """Which columns make a row's squared score distance (T²) and orthogonal distance (SPE).

    Parameters
    ----------
    score, orthogonal : array-like of shape (n_columns,)
        The row's contributions. If `score` is a Series, its index names the columns.
    score_cutoff, orthogonal_cutoff : float, optional
        The cutoffs of the distances. Their squares are written beside the sums.
    name : str, optional
        The title.

    Attributes
    ----------
    axes_ : ndarray of two matplotlib Axes
        The panels of T² and of SPE.
    ax_ : matplotlib Axes
        The first panel.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear().set_index(["Make", "Model"])
    >>> X = cars[["Price", "BHP", "TopSpeed", "MPG", "Weight"]]
    >>> detector = cn.OutlierDetector(n_components=1).fit(X)
    >>> display = cn.plot.ContributionDisplay.from_estimator(detector, X, row=("Peugeot", "107"))
    >>> display.orthogonal.idxmax()
    'Weight'
    """

    def __init__(
        self,
        score: ArrayLike,
        orthogonal: ArrayLike,
        *,
        score_cutoff: float | None = None,
        orthogonal_cutoff: float | None = None,
        name: str | None = None,
    ) -> None:
        self.score = score
        self.orthogonal = orthogonal
        self.score_cutoff = score_cutoff
        self.orthogonal_cutoff = orthogonal_cutoff
        self.name = name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        row: Any = None,
        cleaned: bool = False,
        kind: str = "auto",
        ax: Any = None,
    ) -> Self:
        """Draw a row of a table, or the mean of several.

        Parameters
        ----------
        estimator : CellPCA, MacroPCA or OutlierDetector
            Fitted.
        X : table of shape (n_rows, n_columns)
        row : label or position, or a list, slice or mask of them, optional
            By default, the row that lies furthest beyond the cutoffs.
        cleaned : bool, default=False
            Replace the flagged cells first.
        kind, ax
            As in `plot`.

        Returns
        -------
        ContributionDisplay
        """
        pca = find_stage(estimator, SUBSPACE, cls)
        parts = estimator.contributions(X, cleaned=cleaned)
        (score, labels), (orthogonal, _) = (split_table(part, "X") for part in parts)
        if row is None:
            within = np.sqrt(np.abs(score.sum(axis=1))) / pca.score_cutoff_
            beside = np.sqrt(orthogonal.sum(axis=1)) / (pca.orthogonal_cutoff_ or np.inf)
            rows = np.hypot(within, beside).argmax(keepdims=True)
        else:
            rows = positions(labels.rows, row, "row")
        label = labels.rows[rows[0]]
        name = f"Row {label}" if isinstance(label, int | np.integer) else label_text(label)
        display = cls(
            *(pd.Series(part[rows].mean(axis=0), labels.columns) for part in (score, orthogonal)),
            score_cutoff=pca.score_cutoff_,
            orthogonal_cutoff=pca.orthogonal_cutoff_,
            name=name if len(rows) == 1 else f"Mean of {len(rows):,} rows",
        )
        return display.plot(ax, kind=kind)

    def plot(self, ax: Any = None, *, kind: str = "auto") -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : matplotlib Axes or array-like of two, optional
            One Axes is divided. By default, a new figure.
        kind : {"auto", "bar", "line"}, default="auto"
            "auto" draws bars for up to 40 columns.

        Returns
        -------
        ContributionDisplay
        """
        parts = np.array(as_columns(score=self.score, orthogonal=self.orthogonal))
        columns = pd.Series(self.score).index
        titles = [
            _title("T²", float(parts[0].sum()), self.score_cutoff),
            _title("SPE", float(parts[1].sum()), self.orthogonal_cutoff),
        ]
        self.axes_ = draw_profiles(ax, parts, columns, titles, kind)
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        if self.name is not None:
            self.ax_.set_title(label_text(self.name), loc="left", **LITERAL)
        return self


def _title(statistic: str, total: float, cutoff: float | None) -> str:
    limit = "" if cutoff is None else f", limit {number_text(float(cutoff) * float(cutoff), 3)}"
    return f"Part of {statistic}\n(sum {number_text(total, 3)}{limit})"
