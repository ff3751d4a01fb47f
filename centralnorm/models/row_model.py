"""The distribution of each z-score given the rest of its row, in three steps.

1. The cell model predicts the continuous columns, less the centres of any strong groupings.
2. Short scales (ratings and the like), which are far from normal, are regressed on the row.
3. The refinement corrects the centres and the scales of both.

A total, which an exact relation determines from other columns, takes no part.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.power import PowerMargins
from centralnorm.margins.profile import Profile
from centralnorm.margins.table import Margins, interleave
from centralnorm.models.groups import Effects, total_effects
from centralnorm.models.interface import CellModel, Prediction
from centralnorm.models.refinement import (
    MOST_CROSSED_COLUMNS,
    Features,
    Refinement,
    Row,
    fit_center,
    fit_refinement,
)
from centralnorm.models.regression import apply_linear
from centralnorm.models.relations import Relation
from centralnorm.robust.univariate import capped_scale

#: The error of a transform fitted on n values, at a z-score z, is about ``z**2`` times this over
#: ``sqrt(n)``, since its lambda is uncertain. Set by judgement.
SHAPE_NOISE = 0.8
#: Without groups, the refinement takes so many rows: thirty for each of its most features.
REFINED_ROWS = 5000
#: Categories are named as a reason from this standard deviation of their effects on. Set by
#: judgement.
_NOTABLE_EFFECT = 0.3
#: This only keeps a variance that has underflowed from making residuals and their squares infinite.
_LEAST_VARIANCE = 1e-200


class Allowances(NamedTuple):
    """What is added to each column's scale for the error of its transform.

    Between close columns that error would otherwise dwarf the residuals, and get tails flagged.
    """

    shape_errors: Floats
    #: 1, except in a model from format version 1.
    widenings: Floats

    @classmethod
    def of(cls, power: PowerMargins, tied: Mask) -> "Allowances":
        """Return the allowances for some fitted transforms."""
        return cls(interleave(tied, 0, SHAPE_NOISE / np.sqrt(power.counts)), np.ones(len(tied)))

    def widen(self, center: Floats, scale: Floats, cutoff: float) -> Floats:
        """Return the scale of z-scores that are predicted with this centre and scale."""
        widened = self.widenings * scale
        error = center.clip(-cutoff, cutoff)
        error *= error
        error *= self.shape_errors
        widened *= widened
        widened += np.square(error, out=error)
        np.maximum(widened, _LEAST_VARIANCE, out=widened)
        return np.sqrt(widened, out=widened)


class Columns(NamedTuple):
    """The part that each column plays."""

    margins: Margins
    #: Left out of the cell model: the tied columns, the short scales and the totals.
    outside: Mask
    short_scales: Mask
    allowances: Allowances

    @classmethod
    def of(
        cls,
        margins: Margins,
        profile: Profile,
        relations: Sequence[Relation],
        allowances: Allowances,
    ) -> "Columns":
        """Assign the parts. The first column of each relation counts as a total."""
        is_total = np.isin(np.arange(len(margins.tied)), [one.columns[0] for one in relations])
        short_scales = profile.short_scales & ~is_total
        return cls(margins, margins.tied | short_scales | is_total, short_scales, allowances)


class SideRegression(NamedTuple):
    """Predicts the short scales, `columns`, from the whole row."""

    columns: Integers
    coefficients: Floats
    scale: Floats


class RowModel(NamedTuple):
    """The cell model, the regression of the short scales and the refinement, as fitted."""

    cell_model: CellModel
    centers: tuple[Effects, ...] = ()
    side: SideRegression | None = None
    refinement: Refinement | None = None

    def predict(self, z: Floats, row: Row, columns: Columns) -> Prediction:
        """Return the law of each cell. `row.trusted` is ignored: the first two steps decide it."""
        first, trusted = self.start(z, row.groups, columns)
        if self.refinement is None or self.refinement.is_identity:
            return first
        return self.refinement.apply(z, first, row._replace(trusted=np.where(trusted, z, 0)))

    def main_groupings(self) -> Integers:
        """Return the grouping that moves or spreads each column most; -1 where none matters."""
        assert self.refinement is not None
        center, spread = self.refinement.center, self.refinement.spread
        effects = (*self.centers, *center.effects, *spread.effects)
        n_groupings = 1 + max((one.grouping for one in effects), default=0)
        sizes = np.zeros((n_groupings, len(center.coefficients)))
        for one in effects:
            sizes[one.grouping] += one.by_category.std(axis=0)
        return np.where(sizes.max(axis=0) >= _NOTABLE_EFFECT, sizes.argmax(axis=0), -1)

    def start(
        self, z: Floats, groups: Integers | None, columns: Columns
    ) -> tuple[Prediction, Mask]:
        """Return the law of each cell before the refinement, and the cells that are trusted."""
        outside = columns.outside
        cutoff = columns.margins.cutoff
        effects = total_effects(self.centers, groups)
        within = z - effects if self.centers else z
        if outside.any():
            inner = self.cell_model.predict(within[:, ~outside])
            center = interleave(outside, 0, inner.center)
            scale = interleave(outside, 1, inner.scale)
        else:
            inner = self.cell_model.predict(within)
            center, scale = inner.center, inner.scale
        if self.centers:
            center = center + effects
        first = Prediction.around(z, center, columns.allowances.widen(center, scale, cutoff))
        trusted = np.abs(first.residuals) <= cutoff
        short = columns.short_scales
        trusted[:, outside] = False
        trusted[:, short] = np.abs(z[:, short]) <= cutoff * first.scale[:, short]
        if (side := self.side) is None:
            return first, trusted
        filled = np.where(trusted, z, center) - effects
        shifts = np.broadcast_to(effects, z.shape)[:, side.columns]
        center[:, side.columns] = apply_linear((), filled, side.coefficients) + shifts
        scale = np.copy(first.scale)
        scale[:, side.columns] = side.scale
        return Prediction.around(z, center, scale), trusted


def fit_row_model(
    z: Floats,
    row: Row,
    columns: Columns,
    sizes: list[int],
    centers: tuple[Effects, ...],
    fit_cells: Callable[[Floats], CellModel],
) -> RowModel:
    """Fit the three steps. `sizes` has the number of categories in each grouping."""
    z = np.where(columns.outside & ~columns.short_scales, np.nan, z)
    within = z - total_effects(centers, row.groups)
    model = RowModel(fit_cells(within[:, ~columns.outside]), centers)
    regressed = np.flatnonzero(columns.short_scales)
    if len(regressed) and z.shape[1] <= 2 * MOST_CROSSED_COLUMNS:
        first, trusted = model.start(z, row.groups, columns)
        filled = np.where(trusted, z, first.center) - total_effects(centers, row.groups)
        model = model._replace(side=_fit_side(within[:, regressed], filled, regressed))
    if row.groups is None:
        z = z[:REFINED_ROWS]
        row = row._replace(indicators=row.indicators[:REFINED_ROWS])
    first, trusted = model.start(z, row.groups, columns)
    row = row._replace(trusted=np.where(trusted, z, 0))
    refinement = fit_refinement(z, first, row, columns.short_scales, ~columns.outside, sizes)
    return model._replace(refinement=refinement)


def _fit_side(target: Floats, filled: Floats, columns: Integers) -> SideRegression:
    """Regress the short scales on the rest of the row, whose distrusted cells are `filled` in."""
    owners = np.full(filled.shape[1], -1)
    owners[columns] = np.arange(len(columns))
    features = Features((), filled, owners)
    fit, _ = fit_center(target, np.ones(target.shape), features, None, [])
    remaining = target - fit.evaluate(features, None)
    # The commonest level of a short scale may leave no residual at all.
    sizes = np.nan_to_num(np.abs(remaining)).clip(max=3).sum(axis=0)
    mean_size = sizes / np.maximum(np.count_nonzero(~np.isnan(target), axis=0), 1)
    scale = np.maximum(capped_scale(remaining.T), mean_size).clip(min=0.01)
    return SideRegression(columns, fit.coefficients, scale)
