"""A row that does not belong shows where it differs.

Its cells may explain each other, as the wavelengths of a spectrum do, so that none has a large
residual. But the other rows say little of so distant a one. A cell that is very far out in its own
column is therefore compared with that column alone.
"""

import numpy as np

from centralnorm.checks.row.examination import Examination
from centralnorm.common.blocks import where_true
from centralnorm.common.types import Floats
from centralnorm.detect.rows.distances import NEIGHBOURHOOD
from centralnorm.detect.rows.fitting import gross_residual
from centralnorm.margins.table import Margins, interleave
from centralnorm.models.law import NullDistribution
from centralnorm.robust.univariate import exceeds


def far_z_scores(margins: Margins, alpha: float) -> Floats:
    """Return each column's limit: none if so many of its values lie out that they are a group."""
    shares = interleave(margins.tied, 0, margins.power.flagged_share)
    return np.where(shares > NEIGHBOURHOOD, np.inf, gross_residual(margins, alpha))


def flag_far_cells(law: NullDistribution, examination: Examination, far_z: Floats) -> Examination:
    """Flag z-scores beyond `far_z` in place, unless a group, series or relation explains them."""
    expectation, reading = examination.expectation, examination.reading
    at = rows, columns = where_true(exceeds(reading.z, far_z))
    is_open = (np.abs(expectation.residuals[at]) <= law.margins.cutoff) & ~expectation.kept[at]
    if law.grouped is not None and reading.observations.groups is not None:
        is_open &= law.grouped.main_groupings()[columns] < 0
    if law.series is not None and reading.observations.times is not None:
        is_open &= ~np.isin(columns, law.series.columns)
    if is_open.any():
        at = rows[is_open], columns[is_open]
        expectation.residuals[at] = reading.z[at]
        for level, of_columns in zip(expectation.levels, law.margins.levels, strict=True):
            level[at] = of_columns[at[1]]
        law.profile.ranges.make_possible(*expectation.levels)
    return examination
