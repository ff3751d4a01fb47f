"""Everything that a fitted `OutlierDetector` says of some rows, in one pass, for reports."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers
from centralnorm.detect.base import Detector
from centralnorm.detect.cellmcd import CellMCD
from centralnorm.detect.results import CellEstimates
from centralnorm.detect.workflow import OutlierDetector


class Assessment(NamedTuple):
    """The results of the detector's methods, as arrays in the fitted column order."""

    #: As in ``cells``, in the table's units.
    cells: CellEstimates
    #: Each cell's score in its own column alone, as in ``cutoffs_.cells(X).residuals``.
    column_scores: Floats
    #: As ``score_samples``.
    row_scores: Floats
    #: The score and the orthogonal distance of each row, as given and with ``cleaned=True``.
    distances: tuple[Floats, Floats]
    cleaned_distances: tuple[Floats, Floats]


def assess(detector: OutlierDetector, values: Floats) -> Assessment:
    """Judge a block of rows. It takes about twenty times the block's memory, so keep it small."""
    scores = detector.cutoffs_._scores(values)
    estimates = detector._judge(scores)
    return Assessment(
        estimates.mapped(detector.cutoffs_._values),
        scores,
        -detector._row_outlyingness(values, estimates),
        detector.pca_._distances(scores),
        detector.pca_._distances(estimates.repair(scores, detector._cutoff)),
    )


def predictors(detector: OutlierDetector, column: int, most: int = 5) -> Integers:
    """Return the positions of the columns that bear most on a column's expected values."""
    stage = detector.cell_detector_
    modelled = np.flatnonzero(~stage._tied)
    if stage._tied[column]:
        return modelled[:0]
    own = int(np.searchsorted(modelled, column))
    if isinstance(stage, CellMCD):
        weights = np.abs(stage._model.precision[own])
        weights[own] = 0
        return modelled[np.argsort(-weights, kind="stable")[: min(most, len(modelled) - 1)]]
    starts, columns, _, _ = stage._model.neighbours
    return modelled[columns[starts[own] : starts[own + 1]][:most]]


def column_warnings(detector: Detector) -> list[list[str]]:
    """Return what the fit warned of, for each column."""
    messages: list[list[str]] = [[] for _ in range(detector.n_features_in_)]
    for problem, columns in detector._doubts.items():
        for column in columns:
            messages[column].append(problem)
    return messages
