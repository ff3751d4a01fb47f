"""From any table to a report."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sklearn.base import clone

from centralnorm.common.blocks import take
from centralnorm.common.matching import ColumnNames
from centralnorm.common.progress import begin
from centralnorm.common.types import Table
from centralnorm.common.warning import noting
from centralnorm.detect.base import Detector, is_fitted, warn_if_untransformed
from centralnorm.detect.intake import AUTO, is_auto
from centralnorm.detect.no_measurements import NoMeasurements
from centralnorm.detect.outlier import OutlierDetector
from centralnorm.scanning.answers.following import check_findings
from centralnorm.scanning.answers.matching import find_matches, settle
from centralnorm.scanning.answers.reading import Answer, read_answers
from centralnorm.scanning.answers.record import make_record
from centralnorm.scanning.checking import Brief, inspect
from centralnorm.scanning.deliveries import examine_delivery, other_columns
from centralnorm.scanning.digest import Digest
from centralnorm.scanning.overview import summarize
from centralnorm.scanning.result import Report, Scan
from centralnorm.scanning.sample import sample_positions
from centralnorm.scanning.table import FEWEST_ROWS, ScannedTable, choose_roles, open_table
from centralnorm.scanning.tally import Scanner
from centralnorm.tables.roles import Names
from centralnorm.tables.source import Source

_DEFAULTS = {"groups": AUTO, "time": AUTO}


def scan(
    table: Table,
    *,
    columns: Names = None,
    labels: Names = None,
    groups: Names = "auto",
    time: Hashable = "auto",
    ranges: Mapping[Any, Any] | None = None,
    placeholders: Any = None,
    answers: Any = None,
    detector: str | Detector = "auto",
    alpha: float | None = None,
    n_jobs: int | None = None,
    **read_options: Any,
) -> Report:
    """Find the wrong values in a table, and report what they should have been.

    It picks the columns of measurements, fits an `OutlierDetector` and checks every cell and row,
    dates, coordinates and labels too. It finds groups, time, sums and placeholders by itself, and
    says what it found.

    Parameters
    ----------
    table : DataFrame, array or path
        A pandas or polars DataFrame, an array, or a file that `read_table` reads.
    columns : name or list of names, optional
        The columns to analyse, in place of those that would be found.
    labels : name or list of names, optional
        The columns that name the rows, likewise.
    groups : name or list of names, "auto" or None, default="auto"
        The columns of categories within which values are compared. "auto" takes those that
        explain something.
    time : name, "auto" or None, default="auto"
        The column that orders the rows, within each group. "auto" tries the dates, and the order
        in which the rows stand. It is used for the columns whose neighbours are alike.
    ranges : dict, optional
        The possible values of some columns, as ``{"humidity": (0, 100)}``; None leaves an end open.
    placeholders : list or dict, optional
        The values that mean "unknown": in all columns, or as ``{"age": [99]}``. They replace the
        search for placeholders, so an empty list says that there are none.
    answers : DataFrame, path or list of those, optional
        The ``queries`` or ``findings`` of an earlier report, or its queries file, with ``answer``
        filled in: "keep", "accept", "empty" or the true value. An answer outranks every check.
    detector : {"auto", "cellmcd", "ddc"} or detector, default="auto"
        What predicts the cells; see `OutlierDetector`. Or any of centralnorm's detectors: a fitted
        one is used as it is, on its own columns, and of an unfitted one a copy is fitted. With a
        fitted `OutlierDetector` the table is also compared, as a whole, with the fitted one.
    alpha : float, optional
        The share of clean cells to flag; by default 0.01. A detector that is given has its own.
    n_jobs : int, default=None
        The number of cores, as in joblib. Results do not depend on it.
    **read_options
        For a file, the options of `read_table`.

    Returns
    -------
    Report
        With ``queries``, ``findings``, ``corrected``, ``cells``, ``rows`` and ``write_html(path)``.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear()
    >>> cars.loc[cars["Model"] == "Golf", "Length"] /= 10
    >>> cn.scan(cars).errors.iloc[0][["row", "column", "cause", "suggested"]].tolist()
    ['Volkswagen Golf', 'Length', 'decimal point', np.float64(4255.0)]
    """
    knowledge = {"groups": groups, "time": time, "ranges": ranges, "placeholders": placeholders}
    chosen = choose_detector(detector, alpha, n_jobs, **knowledge)
    given, source = read_answers(answers), open_table(table, **read_options)
    return Report(scan_source(source, chosen, columns, labels, n_jobs, given))


def scan_source(
    source: Source,
    detector: Detector,
    columns: Names,
    labels: Names,
    n_jobs: int | None,
    answers: Sequence[Answer] = (),
) -> Scan:
    """Check a table. Unless `detector` is fitted, fit it first, or one for no measurements."""
    roles = choose_roles(source, columns, labels, detector)
    table, fitted_on = ScannedTable(source, roles), None
    if not roles.measurements and not is_fitted(detector):
        detector = NoMeasurements(alpha=detector.alpha, n_jobs=n_jobs)
    check_findings(answers)
    matched = settle(answers, find_matches(answers, table))
    with noting() as notes:
        observations = table.observations()
        values = observations.values
        if not is_fitted(detector):
            fitted_on = len(values)
            fit_detector(detector, table.for_fitting(observations, detector))
        model = detector.model_
        warn_if_untransformed(model, ColumnNames.of_table(table, values.shape[1]))
        observations = model.prepare(observations, source.frame)
        rows = sample_positions(*values.shape)
        sample, others = take(values, rows), other_columns(table, rows)
        delivery = examine_delivery(model, table, sample, others, is_new=fitted_on is None)
        scanner = Scanner(model, len(values))
        inspection = inspect(Brief(scanner, delivery, matched), table, observations, n_jobs)
        record = make_record(matched, inspection.followed.reasons, inspection.followed.reused)
    if fitted_on is not None and model.has_probabilities:
        detector.model_ = replace(model, other_checker=inspection.others.checker)
    begin("Summing up")
    digest = Digest.of(inspection)._replace(record=record)
    summary = summarize(
        detector,
        scanner,
        inspection.scanned.tally,
        table,
        table=table.describe(),
        digest=digest,
        sample=sample,
        fitted_on=fitted_on,
        notes=notes,
        n_jobs=n_jobs,
    )
    return Scan(detector, observations, inspection, digest, answers, summary)


def choose_detector(
    detector: Any, alpha: float | None, n_jobs: int | None, **options: Any
) -> Detector:
    """Return a fitted detector as it is, or else one of our own to fit, with these options."""
    if isinstance(detector, str):
        chosen = OutlierDetector(detector=detector, n_jobs=n_jobs).set_params(**_DEFAULTS | options)
        return chosen if alpha is None else chosen.set_params(alpha=alpha)
    if not isinstance(detector, Detector):
        raise TypeError(
            f'detector must be "auto", "cellmcd", "ddc" or one of centralnorm\'s detectors; got '
            f"{type(detector).__name__}."
        )
    if alpha is not None:
        raise ValueError("A detector has its own alpha. Leave out alpha, or set it there.")
    given = {
        name: value for name, value in options.items() if not (value is None or is_auto(value))
    }
    if given and (is_fitted(detector) or not isinstance(detector, OutlierDetector)):
        raise ValueError(
            f"{', '.join(given)} can be given only to an OutlierDetector that is still to be "
            "fitted. Leave out one of them."
        )
    return detector if is_fitted(detector) else clone(detector).set_params(**given)


def fit_detector(detector: Detector, table: Table) -> None:
    """Fit, unless the rows are too few to say what is normal."""
    if len(table) < FEWEST_ROWS:
        raise ValueError(
            f"At least {FEWEST_ROWS} rows are needed to learn what is normal, and the table has "
            f"{len(table)}. Check so few with a model fitted on more: detector= (--model)."
        )
    begin("Fitting")
    detector.fit(table)
