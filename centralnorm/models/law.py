"""The distribution of a correct cell, given its row, its groups and its neighbours in time.

It is the null distribution against which mistakes are tested, and is called the `law` for short.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import overwrite, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.point_masses import DECLARED, PLACEHOLDER, PointMass
from centralnorm.margins.profile import Profile
from centralnorm.margins.table import Margins
from centralnorm.models.interface import Prediction
from centralnorm.models.observations import UNKNOWN, Observations
from centralnorm.models.refinement import MOST_CROSSED_COLUMNS, Refinement, Row
from centralnorm.models.relations import Relation
from centralnorm.models.row_model import Columns, RowModel, SideRegression
from centralnorm.models.series import SeriesModel


class Calibration(NamedTuple):
    """A factor and a floor for the scale of each column's residuals, applied last."""

    #: For tails that are heavier than a normal's.
    factors: Floats
    #: Below this, a residual would show only the rounding.
    floors: Floats

    def apply(self, z: Floats, prediction: Prediction) -> Prediction:
        """Return the prediction with its final scales."""
        scale = prediction.scale * self.factors
        return Prediction.around(z, prediction.center, np.maximum(scale, self.floors, out=scale))


class Structure(NamedTuple):
    """What a law holds beside its margins and its first cell model."""

    side: SideRegression | None
    refinement: Refinement | None
    grouped: RowModel | None
    relations: tuple[Relation, ...]
    series: SeriesModel | None
    calibration: Calibration | None


class Reading(NamedTuple):
    """Some rows as z-scores, with their point masses told apart."""

    observations: Observations
    #: What each cell is among `point_masses.KINDS`.
    kinds: Integers
    #: The z-score of every value, in a point mass or not.
    own_z: Floats
    #: Those that other cells may be predicted from; NaN for the others.
    z: Floats
    indicators: Floats
    #: The values that relations are checked on: NaN for those that are unknown or misplaced.
    terms: Floats

    def rows(self, index: Integers | Mask | slice) -> "Reading":
        """Return some of the rows."""
        return take(self, index)


class NullDistribution(NamedTuple):
    """All that is known of a table without mistakes."""

    profile: Profile
    columns: Columns
    #: For rows whose groups are not known, and for those whose groups are.
    whole: RowModel
    grouped: RowModel | None = None
    relations: tuple[Relation, ...] = ()
    series: SeriesModel | None = None
    calibration: Calibration | None = None

    @property
    def margins(self) -> Margins:
        """The transform of each column."""
        return self.columns.margins

    @property
    def structure(self) -> Structure:
        """The parts that a model file keeps apart from the stages."""
        return Structure(
            side=self.whole.side,
            refinement=self.whole.refinement,
            grouped=self.grouped,
            relations=self.relations,
            series=self.series,
            calibration=self.calibration,
        )

    def read(self, observations: Observations) -> Reading:
        """Tell the point masses from the other values, and transform those."""
        return read(observations, self.profile, self.margins)

    def predict(self, reading: Reading) -> Prediction:
        """Return the law of each cell's z-score."""
        return self.finish(reading, self.from_rows(reading))

    def from_rows(self, reading: Reading) -> Prediction:
        """Predict each cell from its own row alone."""
        groups = reading.observations.groups
        if self.grouped is None or groups is None:
            return self._from_rows(self.whole, reading)
        unknown = (groups == UNKNOWN).any(axis=1)
        prediction = self._from_rows(self.grouped, reading)
        if unknown.any():
            overwrite(prediction, unknown, self._from_rows(self.whole, reading.rows(unknown)))
        return prediction

    def finish(self, reading: Reading, prediction: Prediction) -> Prediction:
        """Add what the neighbours in time say, and calibrate."""
        known = reading.observations
        if self.series is not None and known.times is not None and known.series is not None:
            prediction = self.series.apply(reading.z, prediction, known.series, known.times)
        if self.calibration is None:
            return prediction
        return self.calibration.apply(reading.z, prediction)

    def predictors(self, column: int) -> Integers:
        """Return the columns that a column's predictions rest on, the weightiest first."""
        model, outside = self.grouped or self.whole, self.columns.outside
        if not outside[column]:
            inside = np.flatnonzero(~outside)
            return inside[model.cell_model.predictors(int(np.searchsorted(inside, column)))]
        if model.side is None or column not in model.side.columns:
            return np.arange(0)
        weights = np.abs(model.side.coefficients[np.searchsorted(model.side.columns, column), 1:])
        return np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]

    def _from_rows(self, model: RowModel, reading: Reading) -> Prediction:
        return model.predict(reading.z, row_of(reading, self.profile), self.columns)


def read(observations: Observations, profile: Profile, margins: Margins) -> Reading:
    """Make rows ready for any law with this profile."""
    values = observations.values
    kinds = profile.masses.kinds(values)
    left_out = profile.left_out(values, kinds)
    z = margins.z_scores(values)
    masses, censored = _indicated(profile)
    at_masses = [mass.holds(values[:, mass.column]) for mass in masses]
    indicators = np.column_stack([*at_masses, observations.censored[:, censored]]).astype(float)
    terms, own_z = values, z
    if left_out.any():
        z = np.where(left_out, np.nan, z)
        terms = np.where(
            (kinds == DECLARED) | (kinds == PLACEHOLDER) | profile.misplaced(values), np.nan, values
        )
    return Reading(observations, kinds, own_z, z, indicators, terms)


def row_of(reading: Reading, profile: Profile) -> Row:
    """Return what the refinement knows of each row, but for the trusted z-scores."""
    masses, censored = _indicated(profile)
    owners = np.array([*(mass.column for mass in masses), *censored], dtype=int)
    return Row(reading.z, reading.indicators, owners, reading.observations.groups)


def _indicated(profile: Profile) -> tuple[list[PointMass], Integers]:
    """Return the real point masses, and the censored columns, that may explain other cells."""
    masses, censored = profile.masses.real, np.flatnonzero(profile.censored)
    if len(masses) + len(censored) > MOST_CROSSED_COLUMNS:
        return [], np.arange(0)
    return masses, censored
