"""The law of each cell of a clean table, given its row, its groups and its neighbours in time."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import concatenate, overwrite, put, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.profile import Profile
from centralnorm.margins.special import DECLARED, PLACEHOLDER
from centralnorm.margins.table import Margins
from centralnorm.models.interface import Prediction
from centralnorm.models.observations import UNKNOWN, Observations
from centralnorm.models.refinement import MOST_CROSSED_COLUMNS, Refinement, Row
from centralnorm.models.relations import Relation
from centralnorm.models.row_model import Columns, RowModel, SideRegression
from centralnorm.models.series import SeriesModel


class Calibration(NamedTuple):
    """The last word on each column's scale."""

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
    """Some rows, made ready for prediction."""

    observations: Observations
    #: What each cell is among `special.KINDS`.
    kinds: Integers
    #: The z-score of every value, special or not.
    own_z: Floats
    #: Those that other cells may be predicted from; NaN for the others.
    z: Floats
    indicators: Floats
    #: The values that relations are checked on: NaN for those that are unknown or misplaced.
    terms: Floats

    def rows(self, index: Integers | Mask) -> "Reading":
        """Return some of the rows."""
        return take(self, index)


class CleanLaw(NamedTuple):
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
        later = self.grouped, self.relations, self.series, self.calibration
        return Structure(self.whole.side, self.whole.refinement, *later)

    def read(self, observations: Observations) -> Reading:
        """Tell the special values from the others, and transform those."""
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

    def without(
        self, reading: Reading, from_rows: Prediction, rows: Integers, columns: Integers
    ) -> Prediction:
        """Predict some rows again, each without its cell in one of the columns.

        If `columns` has several lines, the results for each follow one another.
        """
        n_rows, some = len(rows), reading.rows(np.resize(rows, columns.size))
        z = np.copy(some.z)
        z[np.arange(columns.size), columns.ravel()] = np.nan
        again = Prediction.around(some.z, *self.from_rows(some._replace(z=z))[:2])
        if reading.observations.times is None:
            return self.finish(some, again)
        turns = (take(again, turn) for turn in np.arange(columns.size).reshape(-1, n_rows))
        return concatenate(
            [take(self.finish(reading, put(from_rows, rows, turn)), rows) for turn in turns]
        )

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
    kinds = profile.special.kinds(values)
    left_out = profile.left_out(values, kinds)
    z = margins.z_scores(values)
    atoms, censored = _indicated(profile)
    at_atoms = [
        (values[:, j] >= lowest) & (values[:, j] <= highest) for j, _, lowest, highest, _ in atoms
    ]
    indicators = np.column_stack([*at_atoms, observations.censored[:, censored]]).astype(float)
    terms, own_z = values, z
    if left_out.any():
        z = np.where(left_out, np.nan, z)
        terms = np.where(
            (kinds == DECLARED) | (kinds == PLACEHOLDER) | profile.misplaced(values), np.nan, values
        )
    return Reading(observations, kinds, own_z, z, indicators, terms)


def row_of(reading: Reading, profile: Profile) -> Row:
    """Return what the refinement knows of each row, but for the trusted z-scores."""
    atoms, censored = _indicated(profile)
    owners = np.array([*(atom.column for atom in atoms), *censored], dtype=int)
    return Row(reading.z, reading.indicators, owners, reading.observations.groups)


def _indicated(profile: Profile) -> tuple[list, Integers]:
    """Return the atoms, and the censored columns, whose presence may explain other cells."""
    atoms, censored = profile.special.atoms, np.flatnonzero(profile.censored)
    return (
        (atoms, censored)
        if len(atoms) + len(censored) <= MOST_CROSSED_COLUMNS
        else ([], censored[:0])
    )
