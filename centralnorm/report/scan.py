"""From any table to a report."""

from typing import Any

from sklearn.base import clone

from centralnorm.common.matching import ColumnNames
from centralnorm.common.types import Table
from centralnorm.detect.base import Detector, warn_if_untransformed
from centralnorm.detect.outlier import OutlierDetector
from centralnorm.report.result import Report
from centralnorm.report.sample import sample_positions
from centralnorm.report.summary import Summary, summarize
from centralnorm.report.table import ScannedTable, choose_roles, named, noting, open_table
from centralnorm.report.tally import Progress, Scanned, Scanner, no_progress
from centralnorm.tables.roles import Names

FEWEST_ROWS = 3


def scan(
    table: Table,
    *,
    columns: Names = None,
    labels: Names = None,
    detector: str | Detector = "auto",
    alpha: float | None = None,
    n_jobs: int | None = None,
    **read_options: Any,
) -> Report:
    """Find the wrong values in a table, and report what they should have been.

    It picks the columns of measurements, fits an `OutlierDetector` and checks every cell and row.
    Other columns label the rows or are listed as skipped.

    Parameters
    ----------
    table : DataFrame, array or path
        A pandas or polars DataFrame, an array, or a file that `read_table` reads.
    columns : name or list of names, optional
        The columns to analyse, in place of those that would be found.
    labels : name or list of names, optional
        The columns that name the rows, likewise.
    detector : {"auto", "cellmcd", "ddc"} or detector, default="auto"
        What predicts the cells; see `OutlierDetector`. Or any of centralnorm's detectors: a fitted
        one is used as it is, on its own columns, and of an unfitted one a copy is fitted.
    alpha : float, optional
        The share of clean cells to flag; by default 0.01. A detector that is given has its own.
    n_jobs : int, default=None
        The number of threads, as in joblib. Results do not depend on it.
    **read_options
        For a file, the options of `read_table`.

    Returns
    -------
    Report
        With ``cells``, ``rows``, ``detector`` and ``write_html(path)``.

    Examples
    --------
    >>> import centralnorm as cn
    >>> report = cn.scan(cn.datasets.load_topgear())
    >>> report.cells.query("column == 'MPG'").iloc[0][["row", "why"]].tolist()
    ['BMW i3', 'high for this column']
    """
    chosen = choose_detector(detector, alpha, n_jobs)
    source = open_table(table, **read_options)
    roles = choose_roles(source, columns, labels, chosen if is_fitted(chosen) else None)
    measured = ScannedTable(source, roles)
    return Report(chosen, measured, *scan_table(measured, chosen, n_jobs))


def scan_table(
    table: ScannedTable, detector: Detector, n_jobs: int | None, progress: Progress = no_progress
) -> tuple[Scanned, Summary]:
    """Fit `detector` unless it is fitted, and check the table."""
    fitted_on = None
    with noting() as notes:
        values = table.values()
        if not is_fitted(detector):
            fitted_on = len(values)
            fit_detector(detector, named(values, table.columns), progress)
        warn_if_untransformed(detector.model_, ColumnNames.of_table(table, values.shape[1]))
    scanner = Scanner(detector.model_, len(values))
    scanned = scanner.scan(values, 0, n_jobs, progress)
    summary = summarize(
        detector,
        scanner,
        scanned.tally,
        table,
        table=table.describe(),
        sample=values[sample_positions(*values.shape)],
        fitted_on=fitted_on,
        notes=notes,
    )
    return scanned, summary


def choose_detector(detector: Any, alpha: float | None, n_jobs: int | None) -> Detector:
    """Return a fitted detector as it is, or else one of our own to fit."""
    if isinstance(detector, str):
        chosen = OutlierDetector(detector=detector, n_jobs=n_jobs)
        return chosen if alpha is None else chosen.set_params(alpha=alpha)
    if not isinstance(detector, Detector):
        raise TypeError(
            f'detector must be "auto", "cellmcd", "ddc" or one of centralnorm\'s detectors; got '
            f"{type(detector).__name__}."
        )
    if alpha is not None:
        raise ValueError("A detector has its own alpha. Leave out alpha, or set it there.")
    return detector if is_fitted(detector) else clone(detector)


def fit_detector(detector: Detector, table: Table, progress: Progress) -> None:
    """Fit, unless the rows are too few to say what is normal."""
    if len(table) < FEWEST_ROWS:
        raise ValueError(
            f"At least {FEWEST_ROWS} rows are needed to learn what is normal, and the table has "
            f"{len(table)}. Check so few with a model fitted on more: detector= (--model)."
        )
    progress("Fitting", 0, None)
    detector.fit(table)


def is_fitted(detector: Detector) -> bool:
    """Tell a detector whose fit has finished."""
    return hasattr(detector, "offset_")
