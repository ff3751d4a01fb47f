"""The estimators' methods, for Dask DataFrames."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from centralnorm.common.blocks import slices
from centralnorm.common.checks import check_count
from centralnorm.common.extras import import_extra
from centralnorm.common.inputs import read_by_name
from centralnorm.common.matching import name_text
from centralnorm.common.warning import noting, warn
from centralnorm.detect.base import Detector
from centralnorm.detect.estimates import rank_cells
from centralnorm.distributed.samples import WITHIN_PARTS, uses_time
from centralnorm.scanning.sample import sample_positions, split_positions
from centralnorm.transform.transformer import RobustPowerTransformer

Estimator = TypeVar("Estimator", bound=Detector | RobustPowerTransformer)

#: A `CellResult` takes several times its table's memory, so a partition is scored in pieces.
_CELLS_AT_ONCE = 2**20


def fit(
    detector: Estimator, frame: Any, *, sample_size: int | None = None, random_state: int | None = 0
) -> Estimator:
    """Fit on a uniform sample of rows, drawn across all partitions.

    The sample depends on the seed and on the order of the rows, not on the partitioning. The
    frame is computed twice: to count its rows, and to fetch the sample.

    Parameters
    ----------
    detector : estimator
        Any of centralnorm's detectors, or a `RobustPowerTransformer`.
    frame : dask.dataframe.DataFrame
        The numeric columns to analyse, and any that hold the detector's groups and time.
    sample_size : int, optional
        The number of rows. By default 100,000, or for over 50 columns as many as make five
        million cells, but at least 2,000. A shorter frame is fitted whole.
    random_state : int or None, default=0
        The seed of the sample.

    Returns
    -------
    estimator
        `detector` itself, fitted.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear()[["MPG", "Weight"]]
    >>> cn.distributed.fit(cn.CutoffDetector(), dd.from_pandas(cars, npartitions=3)).n_features_in_
    2
    """
    dask = _check_frame(frame)
    if sample_size is not None:
        check_count("sample_size", sample_size, 1)
    # Both passes take these same partitions; Dask may cut two separate queries differently.
    partitions = frame.to_delayed()
    lengths = dask.compute(*map(dask.delayed(len), partitions))
    if not sum(lengths) or not len(frame.columns):
        raise ValueError("The frame is empty, so there is nothing to fit on.")
    positions = sample_positions(
        sum(lengths), len(frame.columns), sample_size, random_state, in_runs=uses_time(detector)
    )
    wanted = zip(partitions, split_positions(positions, lengths), strict=True)
    pieces = dask.compute(*(partition.take(rows) for partition, rows in wanted if len(rows)))
    detector.fit(pd.concat(pieces))
    return detector


def flagged_cells(detector: Detector, frame: Any) -> Any:
    """Return the flagged cells as a lazy Dask DataFrame.

    Parameters
    ----------
    detector : fitted detector
    frame : dask.dataframe.DataFrame
        It has the fitted columns, which are matched by name, and may have others.

    Returns
    -------
    dask.dataframe.DataFrame
        The columns of `CellResult.to_frame`, in its order within each partition. ``row`` is the
        label in the frame's index.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> import centralnorm as cn
    >>> cars = dd.from_pandas(cn.datasets.load_topgear(), npartitions=3)
    >>> detector = cn.distributed.fit(cn.CutoffDetector(), cars[["MPG"]])
    >>> cn.distributed.flagged_cells(detector, cars).compute()["observed"].tolist()
    [470.0, 235.0, 235.0]
    """
    _check_kind(detector, Detector, "a detector")
    return _map(_flagged_cells, detector, frame, clear_divisions=True)


def score_samples(detector: Detector, frame: Any) -> Any:
    """Return each row's score as a lazy Dask Series; below ``detector.offset_`` it is outlying.

    The arguments are those of `flagged_cells`.
    """
    _check_kind(detector, Detector, "a detector")
    return _map(_scores, detector, frame)


def transform(transformer: RobustPowerTransformer, frame: Any) -> Any:
    """Return the fitted columns, transformed, as a lazy Dask DataFrame with the frame's index.

    The arguments are those of `flagged_cells`, with a fitted `RobustPowerTransformer`.
    """
    _check_kind(transformer, RobustPowerTransformer, "a RobustPowerTransformer")
    return _map(_transformed, transformer, frame)


def _check_frame(frame: Any) -> Any:
    dataframe = import_extra("dask.dataframe", "dask", "centralnorm.distributed")
    if not isinstance(frame, dataframe.DataFrame):
        raise TypeError(
            f"frame must be a Dask DataFrame, not {type(frame).__module__.partition('.')[0]}'s "
            f"{type(frame).__name__}. For a table in memory, call the estimator's own method."
        )
    return import_extra("dask", "dask", "centralnorm.distributed")


def _check_kind(estimator: Any, kind: type, wanted: str) -> None:
    if not isinstance(estimator, kind):
        raise TypeError(f"This needs {wanted} of centralnorm, not a {type(estimator).__name__}.")
    check_is_fitted(estimator)


def _map(function: Callable[..., Any], estimator: Any, frame: Any, **options: Any) -> Any:
    utils = _check_frame(frame).dataframe.utils
    # Blank rows give the result's types, and name a missing column before any work starts.
    index = utils.meta_nonempty(utils.make_meta(frame)).index
    blank = pd.DataFrame(np.nan, index, frame.columns)
    _, labels, order = read_by_name(estimator, blank)
    columns = list(
        labels.columns if isinstance(order, slice) else labels.columns[np.argsort(order)]
    )
    with noting(aloud=False):
        empty = function(blank[columns], estimator).iloc[:0]
    if isinstance(estimator, Detector):
        context = estimator.model_.context
        columns += [label for label in frame.columns if name_text(label) in context.other_columns]
        if uses_time(estimator) and frame.npartitions > 1:
            warn(WITHIN_PARTS)
    # The result is lazy, and must not change if the estimator is fitted again meanwhile.
    task = _PartitionTask(function, deepcopy(estimator), empty)
    return frame[columns].map_partitions(task, meta=empty, **options)


class _PartitionTask:
    def __init__(self, function: Callable[..., Any], estimator: Any, empty: Any) -> None:
        self.function, self.estimator, self.empty = function, estimator, empty

    def __call__(self, partition: pd.DataFrame) -> Any:
        return self.function(partition, self.estimator) if len(partition) else self.empty


def _flagged_cells(partition: pd.DataFrame, detector: Detector) -> pd.DataFrame:
    at_once = partition.size if uses_time(detector) else _CELLS_AT_ONCE
    pieces = slices(len(partition), partition.shape[1], at_once)
    cells = pd.concat([detector.cells(partition.iloc[rows]).to_frame() for rows in pieces])
    return cells.take(rank_cells(*cells[["probability", "residual"]].to_numpy().T)).reset_index(
        drop=True
    )


def _scores(partition: pd.DataFrame, detector: Detector) -> pd.Series:
    return pd.Series(detector.score_samples(partition), partition.index, name="score")


def _transformed(partition: pd.DataFrame, transformer: RobustPowerTransformer) -> pd.DataFrame:
    values = np.asarray(transformer.transform(partition))
    return pd.DataFrame(values, partition.index, partition.columns, copy=False)
