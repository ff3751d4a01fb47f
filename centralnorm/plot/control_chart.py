"""The control chart of any detector."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from centralnorm.common.checks import check_choice
from centralnorm.common.colors import GUIDE, HIGH, POINT
from centralnorm.common.labels import as_pandas
from centralnorm.common.matching import name_text
from centralnorm.common.text import label_text, number_text
from centralnorm.common.types import Floats, Table
from centralnorm.plot.canvas import LITERAL, SMALL_FONT, panels
from centralnorm.plot.distance_axis import DistanceAxis
from centralnorm.plot.points import MOST_VECTOR_POINTS, row_colors, scatter
from centralnorm.plot.stages import DETECTOR, SUBSPACE, as_columns, find_stage

WIDTH, PANEL_HEIGHT = 7.5, 2.1
#: In limits: an axis that goes further turns logarithmic, so that the rows in control keep a shape.
LINEAR_REACH = 6


class ControlChartDisplay:
    """Statistics of the rows against time, each in a panel with its limit.

    Rows beyond a limit are red. An axis turns logarithmic above the limit when some lie far out.

    Parameters
    ----------
    statistics : mapping of str to array-like of shape (n_rows,)
        By name; a DataFrame will do. A larger value is more outlying.
    limits : mapping of str to float
        By the same names. They are drawn as dashed lines.
    time : array-like of shape (n_rows,), optional
        Dates, durations or numbers. By default the rows' positions.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
        One for each statistic.
    ax_ : matplotlib Axes
        The first of them.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import numpy as np
    >>> import centralnorm as cn
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(400, 1)) + 0.1 * rng.normal(size=(400, 5))
    >>> X[350:, 2] += 1
    >>> display = cn.plot.ControlChartDisplay.from_estimator(cn.CellPCA(1).fit(X[:200]), X[200:])
    """

    def __init__(
        self,
        statistics: Mapping[str, ArrayLike] | pd.DataFrame,
        *,
        limits: Mapping[str, float],
        time: Any = None,
    ) -> None:
        self.statistics = statistics
        self.limits = limits
        self.time = time

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Table, *, kind: str = "auto", time: Any = None, ax: Any = None
    ) -> Self:
        """Draw the rows of a table.

        Parameters
        ----------
        estimator : detector
            Fitted, usually on earlier rows.
        X : table of shape (n_rows, n_columns)
            The rows to draw. Columns are matched by name.
        kind : {"auto", "distances", "score"}, default="auto"
            The score distance and the orthogonal distance with their cutoffs, or the row score
            with the limit of `predict`. "auto" draws the distances of a `CellPCA` or a `MacroPCA`,
            and the row score of any other detector. That score is ``-score_samples(X)``.
        time : name of a column, or array-like of shape (n_rows,), optional
            By default the index of `X`, if it holds dates or increasing numbers, and otherwise
            the rows' positions.
        ax
            As in `plot`.

        Returns
        -------
        ControlChartDisplay
        """
        check_choice("kind", kind, ("auto", "distances", "score"))
        find_stage(estimator, SUBSPACE if kind == "distances" else DETECTOR, cls)
        time = _time_of(X, time)
        if kind == "distances" or (kind == "auto" and hasattr(estimator, "components_")):
            found = estimator.distances(X)
            statistics = {"Score distance": found.score, "Orthogonal distance": found.orthogonal}
            limits = [found.score_cutoff, found.orthogonal_cutoff]
        else:
            scores = estimator.score_samples(_in_fitted_order(estimator, X))
            statistics, limits = {"Row score": -scores}, [-estimator.offset_]
        display = cls(statistics, limits=dict(zip(statistics, limits, strict=True)), time=time)
        return display.plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the chart.

        Parameters
        ----------
        ax : matplotlib Axes or array of them, optional
            One for each statistic, or a single one to divide. By default, those of a new figure.

        Returns
        -------
        ControlChartDisplay
        """
        names = list(self.statistics)
        if not names or any(name not in self.limits for name in names):
            raise ValueError("Give at least one statistic, and a limit under the name of each.")
        columns = as_columns(**{str(name): self.statistics[name] for name in names})
        times, label = _read_times(self.time, len(columns[0]))
        order = np.argsort(times, kind="stable")
        order = order[~pd.isna(times[order])]

        axes = panels(ax, (len(names), 1), (WIDTH, 0.6 + PANEL_HEIGHT * len(names)))[:, 0]
        for panel, name, values in zip(axes, names, columns, strict=True):
            _draw(panel, times[order], values[order], self.limits[name], label_text(name))
            if times.dtype.kind == "M":
                panel.xaxis.set_major_locator(locator := AutoDateLocator())
                panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
            elif times.dtype.kind in "iu":
                panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        for panel in axes[:-1]:
            panel.sharex(axes[-1])
            panel.tick_params(labelbottom=False)
            panel.xaxis.get_offset_text().set_visible(False)
        axes[-1].set_xlabel(label, **LITERAL)
        self.axes_, self.ax_, self.figure_ = axes, axes[0], axes[0].figure
        return self


def _draw(ax: Axes, times: np.ndarray, values: Floats, limit: float, name: str) -> None:
    y = DistanceAxis(values, limit, linear_reach=LINEAR_REACH)
    y.apply(ax, "y", name)
    ax.set_ylabel(ax.get_ylabel().replace(" (", "\n("), **LITERAL)
    if (lowest := np.min(values, initial=0, where=np.isfinite(values))) < 0:
        ax.set_ylim(1.1 * float(lowest), max(ax.get_ylim()[1], limit))
    is_many = len(values) > MOST_VECTOR_POINTS
    ax.plot(times, y.shown, color=POINT, linewidth=0.6, zorder=1, rasterized=is_many)
    ax.axhline(limit, color=GUIDE, linestyle="--", linewidth=1)
    alarms = values > limit
    scatter(ax, times[alarms], y.shown[alarms], row_colors(HIGH, alarms.sum()), y.pinned[alarms])
    told = f"{alarms.sum():,} of {len(values):,} rows beyond the limit, {number_text(limit, 3)}"
    ax.set_title(told, loc="right", fontsize=SMALL_FONT)


def _in_fitted_order(estimator: Any, X: Table) -> Table:
    """Select the detector's columns by name, which `score_samples` does not do."""
    names = list(getattr(estimator, "feature_names_in_", ()))
    if not names or not hasattr(X, "columns") or not {*names} <= {*X.columns}:
        return X
    others = [
        name for name in X.columns if name_text(name) in estimator.model_.context.other_columns
    ]
    return X[names + others]


def _time_of(X: Table, time: Any) -> Any:
    """Return the times that were given or named, or those in the index."""
    if time is None:
        index = X.index if isinstance(X, pd.DataFrame) else pd.Index([], dtype=object)
        is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
        is_counted = index.dtype.kind in "iuf" and index.is_monotonic_increasing
        return index if is_dated or is_counted else None
    if pd.api.types.is_list_like(time):
        return time
    frame = as_pandas(X)
    if time in frame.columns:
        return frame[time]
    if time in frame.index.names:
        return frame.index.get_level_values(time)
    raise ValueError(f"time={time!r} names no column or index level of the table.")


def _read_times(time: Any, n_rows: int) -> tuple[np.ndarray, str]:
    """Return times that matplotlib can place, and the label of their axis."""
    times: Any = pd.RangeIndex(n_rows) if time is None else pd.Index(time)
    if len(times) != n_rows:
        raise ValueError(f"time has {len(times):,} entries; give one for each row: {n_rows:,}.")
    name = None if times.name is None else label_text(times.name)
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.TimedeltaIndex):
        return np.asarray(times / pd.Timedelta(hours=1)), f"{name or 'Time'} (hours)"
    if times.dtype.kind in "iuf":
        return np.asarray(times), name or "Row"
    try:
        return pd.to_datetime(times, format="ISO8601").tz_localize(None).to_numpy(), name or "Time"
    except (TypeError, ValueError) as error:
        raise ValueError("time must hold dates, durations or numbers.") from error
