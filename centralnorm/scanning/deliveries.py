"""The findings on a table as a whole: against the fitted one, and among its own groups."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from centralnorm.checks.checker import Checker
from centralnorm.checks.delivery.baseline import BaselineCheck, Group, Vocabulary
from centralnorm.checks.delivery.categories import KIND, gone_categories, new_categories
from centralnorm.checks.delivery.change import GAPS, SHIFT, UNIT, Change
from centralnorm.checks.delivery.comparison import compare
from centralnorm.checks.delivery.odd_group import odd_groups
from centralnorm.checks.delivery.sketch import LEVELS, Sketch
from centralnorm.checks.evidence import WHOLE_ROW, Fact
from centralnorm.checks.table import Table
from centralnorm.common.categories import categorize
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats, Integers
from centralnorm.common.warning import warn
from centralnorm.detect.columns import measured_table, named_columns, some_rows
from centralnorm.detect.context import by_name
from centralnorm.detect.model import DetectorModel
from centralnorm.detect.workflow import WorkflowModel
from centralnorm.margins.writing import rounded, usual_last_place
from centralnorm.scanning.patterns import CATEGORICAL
from centralnorm.scanning.table import ScannedTable

OLDER_MODEL = (
    "This model is of an older format, which keeps only the fitted curve of each column. So the "
    "table was compared with the fitted one for a unit, a shift, a constant or an empty column, "
    "but not for other gaps, group by group, or for categories that are gone. Save a new model "
    "for those."
)


#: A curve only approximates its column, so it counts as half its values, and as no more than so
#: many. With all of them, a tenth of the halves of real tables got a finding.
_WORTH_OF_A_CURVE = 60


class Altered(NamedTuple):
    """A `Difference` that can be looked up in any part of the table."""

    #: A position among the measurements, or the name of another column.
    column: int | str
    change: Change
    grouping: str = ""
    category: str = ""


class Delivery(NamedTuple):
    """What a look at the whole table has shown, and the lists that each part is held against."""

    altered: tuple[Altered, ...] = ()
    vocabularies: tuple[Vocabulary, ...] = ()


class Found(NamedTuple):
    """A finding of a delivery, in the rows of one part."""

    fact: Fact
    #: For a change of unit, each row's value converted back; NaN outside the fact's rows.
    converted: Floats | None = None


def other_columns(table: ScannedTable, rows: Integers) -> pd.DataFrame:
    """Return some rows of all that is no measurement, for `examine_delivery`."""
    others = table.source.frame.iloc[rows, sorted(table.other_kinds)]
    return others.set_axis([name_text(label) for label in others.columns], axis=1)


def examine_delivery(
    model: DetectorModel, table: ScannedTable, values: Floats, others: pd.DataFrame, *, is_new: bool
) -> Delivery:
    """Look at a table, or at a sample of it. It `is_new` unless the model was fitted on it."""
    altered, vocabularies = list[Altered](), dict[str, Vocabulary]()
    if isinstance(model, WorkflowModel):
        measured = [name_text(label) for label in table.columns]
        labels = {
            name_text(table.source.frame.columns[j]): "label"
            for j, kind in table.other_kinds.items()
            if kind in CATEGORICAL
        }
        baseline = _baseline_of(model.checker) if is_new else None
        if is_new and baseline is None:
            warn(OLDER_MODEL)
            baseline, values = _baseline_from_margins(model), model.law.profile.continuous(values)
        labels |= {group.column: "label" for group in (baseline.groups[1:] if baseline else ())}
        names, kinds = [*measured, *labels], ["measurement"] * len(measured) + [*labels.values()]
        whole = measured_table(values, model.law.profile, others, names, kinds)
        found = list(compare(baseline, whole)) if baseline else []
        odd = list(odd_groups(whole, {one.column for one in found if one.change.kind == UNIT}))
        # One group in another unit explains a shift of its column.
        found = [
            one
            for one in found
            if one.change.kind != SHIFT or one.column not in {group.column for group in odd}
        ]
        altered += map(Altered._make, found + odd)
        vocabularies |= {one.column: one for one in baseline.vocabularies} if baseline else {}
    if is_new and (checker := model.other_checker) and (baseline := _baseline_of(checker)):
        altered += _of_other_columns(checker, baseline, others)
        vocabularies |= {one.column: one for one in baseline.vocabularies}
    for name, cells in by_name(others, list(vocabularies)).items():
        if change := gone_categories(vocabularies[name], categorize(cells)):
            altered.append(Altered(name, change))
    return Delivery(tuple(altered), tuple(vocabularies.values()))


def facts_of_delivery(delivery: Delivery, table: ScannedTable, values: Floats) -> Iterator[Found]:
    """Yield the findings with their rows in a table, or in one of its parts."""
    frame = table.source.frame
    positions = {name_text(label): j for j, label in enumerate(frame.columns)}
    for column, change, grouping, category in delivery.altered:
        is_in = np.ones(len(frame), dtype=bool)
        if grouping:
            codes, texts = categorize(by_name(frame, [grouping]).get(grouping, pd.Series(~is_in)))
            is_in = np.array([text == category for text in texts])[codes]
        if isinstance(column, int):
            position, is_gap = table.roles.measurements[column], np.isnan(values[:, column])
        elif column in positions:
            position, is_gap = positions[column], frame.iloc[:, positions[column]].isna().to_numpy()
        else:
            template = "The column {0} of the fitted table is missing."
            yield Found(Fact(GAPS, WHOLE_ROW, np.arange(0), template, (column,)))
            continue
        rows = np.flatnonzero(is_in & (is_gap == (change.kind == GAPS)) & (change.kind != KIND))
        subject = "In {0}, {column} " if grouping else "{column} "
        words = (f"{grouping} {category}".strip(), *change.words)
        fact = Fact(change.kind, position, rows, subject + change.template, words)
        is_unit = change.kind == UNIT and isinstance(column, int)
        yield Found(fact, _converted(change, values[:, int(column)], rows) if is_unit else None)
    for known in (one for one in delivery.vocabularies if one.column in positions):
        position = positions[known.column]
        yield from map(Found, new_categories(known, categorize(frame.iloc[:, position]), position))


def _converted(change: Change, values: Floats, rows: Integers) -> Floats:
    """Convert back, with as many decimals as keep the values apart."""
    assert change.conversion is not None
    converted = np.full(len(values), np.nan)
    if len(rows):
        lost = int(np.floor(np.log10(change.conversion.factor) + 0.5))
        place = usual_last_place(values[rows]) - lost
        converted[rows] = rounded(change.conversion.undo(values[rows]), np.array(place))
    return converted


def _baseline_of(checker: Checker | None) -> BaselineCheck | None:
    checks = checker.checks if checker else ()
    return next((check for check in checks if isinstance(check, BaselineCheck)), None)


def _of_other_columns(
    checker: Checker, baseline: BaselineCheck, others: pd.DataFrame
) -> Iterator[Altered]:
    """Compare the gaps of dates, labels and coordinates."""
    columns = named_columns(others, checker.names, checker.kinds)
    differences = compare(baseline, Table(tuple(columns), some_rows(len(others))))
    for column, change, grouping, category in differences:
        yield Altered(checker.names[column], change, grouping, category)


def _baseline_from_margins(model: WorkflowModel) -> BaselineCheck:
    """Take the quantiles from the fitted curves, and the categories from the groups."""
    margins = model.margins
    columns = np.flatnonzero(~margins.tied & ~model.law.profile.short_scales)
    quantiles = margins.values(np.outer(ndtri(LEVELS), np.ones(model.n_columns)))
    ranges = model.law.profile.ranges
    quantiles = np.where(ranges.whole, quantiles.round(), quantiles).clip(*ranges.bounds.T)
    counts = margins.power.counts[np.cumsum(~margins.tied)[columns] - 1]
    counts = np.minimum(counts // 2, _WORTH_OF_A_CURVE).tolist()
    sketches = []
    for count, points in zip(counts, quantiles.T[columns], strict=True):
        sketch = Sketch.of(points)
        n_zeros = sketch.n_zeros * count // len(LEVELS)
        # Of the gaps nothing is known.
        sketches.append(sketch._replace(n_rows=0, n_values=count, n_zeros=n_zeros))
    vocabularies = [
        Vocabulary(name, categories, np.zeros(len(categories), dtype=int))
        for name, categories in model.context.groupings
    ]
    return BaselineCheck(
        columns=columns, groups=(Group("", "", tuple(sketches)),), vocabularies=tuple(vocabularies)
    )
