"""From unusual to wrong: each cell's odds of being an error, given the others of its row."""

import numpy as np

from centralnorm.common.blocks import take, where_true
from centralnorm.common.types import Floats, Mask
from centralnorm.diagnose.diagnosis import LIKELY, Diagnosis
from centralnorm.diagnose.fitting import SUSPECT_RESIDUAL
from centralnorm.diagnose.odd_rows import in_odd_row
from centralnorm.diagnose.rivals import settle_rivals, with_witnesses
from centralnorm.diagnose.slips import OTHER, SWAPPED, UNIT, UNKNOWN_CODE
from centralnorm.diagnose.suspects import Examiner, Suspects
from centralnorm.margins.special import DECLARED, PLACEHOLDER
from centralnorm.models.interface import Prediction
from centralnorm.models.law import Reading
from centralnorm.robust.univariate import exceeds

#: The probability of a value that the whole column shows to be a placeholder, or misplaced.
OF_A_PATTERN = 0.99


def diagnose(examiner: Examiner, reading: Reading, alibis: Floats) -> tuple[Prediction, Diagnosis]:
    """Examine the unusual cells. `alibis` has a factor on the odds of each cell of the table."""
    law, values = examiner.law, reading.observations.values
    from_rows = law.from_rows(reading)
    reading = with_witnesses(law, reading, from_rows)
    prediction = law.finish(reading, from_rows)
    cells = Suspects.at(_to_examine(examiner, reading, prediction), values, prediction)
    clean, found, partners, surprise, written = examiner.examine(cells)
    wrong = found.weight * alibis[cells[:2]]
    odds = wrong / (clean + in_odd_row(cells.row, written, clean + wrong, values.shape[1]))
    diagnosis = Diagnosis.blank(values)
    diagnosis.enter(cells[:2], odds / (1 + odds), found, partners)

    alone = found.cause != SWAPPED
    prediction = settle_rivals(
        examiner,
        reading,
        (from_rows, prediction),
        take(cells, alone),
        (odds[alone], surprise[alone]),
        alibis,
        diagnosis,
    )
    _enter_patterns(examiner, reading, prediction, diagnosis)
    return prediction, diagnosis


def _to_examine(examiner: Examiner, reading: Reading, prediction: Prediction) -> Mask:
    values, ranges = reading.observations.values, examiner.law.profile.ranges
    limit = min(SUSPECT_RESIDUAL, examiner.law.margins.cutoff)
    is_odd = exceeds(prediction.residuals, limit) | examiner.off_grid(values)
    return (is_odd & ~np.isnan(reading.z)) | (ranges.sides(values) != 0)


def _enter_patterns(
    examiner: Examiner, reading: Reading, prediction: Prediction, diagnosis: Diagnosis
) -> None:
    """Enter what the column as a whole, or the user, has shown."""
    profile, values = examiner.law.profile, reading.observations.values
    for cluster in profile.clusters:
        if not np.isnan(cluster.factor):
            rows = np.flatnonzero(cluster.members(values))
            cells = Suspects.at((rows, np.full(len(rows), cluster.column)), values, prediction)
            truth = examiner.truth(cells)
            true = examiner.mistakes.writing.on_grid(cells.value / cluster.factor, cells.column)
            fits = (true >= truth.lowest) & (true <= truth.highest)
            exact = np.isclose(true * cluster.factor, cells.value, rtol=1e-9, atol=0)
            confidence = np.where(fits & exact, OF_A_PATTERN, LIKELY * fits)
            diagnosis.enter(cells[:2], OF_A_PATTERN, (UNIT, true, confidence))
    for swap in profile.swaps:
        rows = np.flatnonzero(swap.members(values))
        for column, other in swap.columns, swap.columns[::-1]:
            diagnosis.enter(
                (rows, column), OF_A_PATTERN, (SWAPPED, values[rows, other], OF_A_PATTERN), other
            )
    diagnosis.enter(
        where_true(reading.kinds == PLACEHOLDER), OF_A_PATTERN, (UNKNOWN_CODE, np.nan, OF_A_PATTERN)
    )
    diagnosis.enter(where_true(reading.kinds == DECLARED), np.nan, (OTHER, np.nan, np.nan))
