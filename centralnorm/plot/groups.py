"""Scores coloured by a group, with a tolerance ellipse for each group."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse
from scipy.special import chdtri

from centralnorm.common.colors import POINT
from centralnorm.common.text import label_text
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.models.subspace import support_size
from centralnorm.plot.points import legend_dot, row_colors
from centralnorm.robust.mcd import REWEIGHTED_SHARE, reweighted_mcd

#: Okabe and Ito's colour-blind palette, without its yellow, which does not show on white.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000")
_REST = "#b4b8be"
#: An ellipse needs five rows for each dimension and rests on this share of them, as cellMCD does.
#: One that rested on half of a small group would be too erratic to read.
_FEWEST_ROWS, _COVERAGE = 10, 0.75


class Colouring(NamedTuple):
    """A colour for each row, and the groups that the colours stand for, if any."""

    rgba: Floats
    #: Each row's position in `names`, or -1 for a row of no named group.
    codes: Integers
    names: list[str]

    @classmethod
    def of(cls, colors: Any, groups: Any, n_rows: int) -> Self:
        """Take the colours given, or give one to each of the largest groups."""
        if groups is None:
            rgba = row_colors(POINT if colors is None else colors, n_rows)
            return cls(rgba, np.full(n_rows, -1), [])
        if colors is not None:
            raise ValueError("Give colors or groups, not both.")
        if not pd.api.types.is_list_like(groups) or len(groups) != n_rows:
            raise ValueError(f"groups must hold one label a row, {n_rows}, or name a column of X.")
        codes, labels = pd.factorize(pd.Series(list(groups), dtype=object))
        largest = np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")[: len(PALETTE)]
        codes = pd.Index(largest).get_indexer(codes)
        names = [label_text(label) for label in labels[largest]]
        return cls(to_rgba_array([*PALETTE, _REST])[codes], codes, names)

    def handles(self) -> list[Line2D]:
        """Return a legend entry for each group, and one for all other rows."""
        entries = list(enumerate(self.names))
        if entries and (self.codes < 0).any():
            entries.append((-1, "other or unknown"))
        return [
            legend_dot((*PALETTE, _REST)[code], name, int(np.count_nonzero(self.codes == code)))
            for code, name in entries
        ]

    def draw_ellipses(self, ax: Axes, points: Floats) -> None:
        """Outline where 97.5% of each group lies, by a robust estimate of its covariance."""
        for code, color in enumerate(PALETTE[: len(self.names)]):
            own = points[(self.codes == code) & np.isfinite(points).all(axis=1)]
            if len(own) >= _FEWEST_ROWS:
                center, covariance = reweighted_mcd(own, support_size(len(own), 2, _COVERAGE))
                variances, axes = np.linalg.eigh(covariance)
                width, height = 2 * np.sqrt(np.abs(variances) * chdtri(2, 1 - REWEIGHTED_SHARE))
                angle = np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
                style: Any = {"fill": False, "edgecolor": color, "linewidth": 0.9}
                ax.add_patch(Ellipse(tuple(center), width, height, angle=angle, **style))


def group_labels(X: Table, groups: Any) -> Any:
    """Return the column, or level of the index, that `groups` names; or else `groups` itself."""
    if groups is None or pd.api.types.is_list_like(groups):
        return groups
    if groups in list(getattr(X, "columns", ())):
        return X[groups]
    if isinstance(X, pd.DataFrame) and groups in X.index.names:
        return X.index.get_level_values(groups)
    raise ValueError(f"The table has no column {groups!r}. Give groups one label a row instead.")
