"""Two related cells that disagree may mask each other.

The cell model then distrusts both, and predicts each without the other, so that neither seems far
off. If one of them is only mildly unusual, it is shrunk until the model trusts it.
"""

import numpy as np

from centralnorm.checks.evidence import NONE
from centralnorm.checks.row.assumptions import Assumptions
from centralnorm.common.blocks import largest_of_each, overwrite, take, where_true
from centralnorm.common.types import Integers
from centralnorm.models.interface import Prediction
from centralnorm.models.law import NullDistribution, Reading
from centralnorm.robust.univariate import exceeds


def unmask(
    law: NullDistribution, reading: Reading, from_rows: Prediction, assumed: Assumptions
) -> Reading:
    """Predict each row's worst cell from its main predictor, where that is mildly unusual too.

    Returns the reading with such predictors shrunk, and changes `from_rows` to match.
    """
    cutoff = law.margins.cutoff
    at = rows, columns = where_true(exceeds(from_rows.residuals, cutoff))
    firsts = largest_of_each(rows, np.abs(from_rows.residuals[at]))
    rows, worst = rows[firsts], columns[firsts]
    columns = _main_predictors(law, worst)
    sizes = np.abs(from_rows.residuals[rows, columns]) / cutoff
    is_mild = (columns != NONE) & (sizes > assumed.mild_from) & (sizes < assumed.mild_to)
    if not is_mild.any():
        return reading
    at = rows, columns = rows[is_mild], columns[is_mild]
    shrinkage, z = assumed.shrunk_to / sizes[is_mild], np.copy(reading.z)
    z[at] = from_rows.center[at] + shrinkage * (z[at] - from_rows.center[at])
    reading, lines = reading._replace(z=z), np.arange(len(rows))

    # Each row twice, in one pass: with the milder cell shrunk, and without it.
    twice = reading.rows(np.tile(rows, 2))
    twice.z[len(rows) + lines, columns] = np.nan
    both = law.from_rows(twice)
    shrunk, without = take(both, lines), both.center[len(rows) :]
    # The worse cell's centre goes on along that line, to where the milder one really lies.
    worse = lines, worst[is_mild]
    shrunk.center[worse] = without[worse] + (shrunk.center[worse] - without[worse]) / shrinkage
    overwrite(from_rows, rows, Prediction.around(z[rows], shrunk.center, shrunk.scale))
    return reading


def _main_predictors(law: NullDistribution, columns: Integers) -> Integers:
    """Return the weightiest predictor of each of `columns`, or `NONE`."""
    distinct, which = np.unique(columns, return_inverse=True)
    return np.array([[*law.predictors(j), NONE][0] for j in distinct], dtype=int)[which]
