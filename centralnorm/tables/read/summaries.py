"""Rows that summarize other rows, found by their arithmetic and not by their labels.

A row is a summary if most of its numbers equal a statistic of a block of rows, and chance would
seldom do that. A row that also looks unlike the data needs less evidence.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.tables.columns import count_decimals

#: The most summary rows at either end of a table.
EDGE_ROWS = 12

#: How seldom chance may match a row that looks like data, and one that does not. With these, 2,134
#: tables of Rdatasets lose no row, but for a last one that holds the means of its columns.
_RARE, _RARE_IF_ODD = 1e-5, 0.05
#: A total that was taken before some values changed is still this close.
_STALE = 0.05
#: Each number that does not match makes a row so many times less likely to be a summary.
_MISMATCH = 10.0
#: Among small whole numbers a run of sums may go on by chance for hundreds of rows. So the chance
#: of its typical group must be below this, which 500 random tables of such numbers never reach.
_RARE_GROUP = 0.1
#: In a run of groups, one subtotal and this share of the others may fail to add up.
_MOST_BROKEN = 0.05
#: Most groups have fewer rows than this, so that many are tried first.
_USUAL_GROUP = 50
#: Bounds on the work: longer groups, and more odd rows, are not looked at.
_LONGEST_GROUP = 5_000
_MOST_ODD_RUNS = 2_000
_SAMPLE = 2_000


class Columns:
    """Separate columns of numbers that are indexed by row, so that no copy of all is needed."""

    def __init__(self, arrays: Iterable[np.ndarray]) -> None:
        self.arrays = list(arrays)

    def __len__(self) -> int:
        return len(self.arrays[0])

    def __getitem__(self, rows: int | slice | np.ndarray) -> Floats:
        values = np.array([column[rows] for column in self.arrays], dtype=float).T
        values[np.isinf(values)] = np.nan
        return values

    def among(self, rows: Mask, way: int = 1) -> "Columns":
        """Return some rows, from the last to the first if `way` is -1."""
        kept = slice(None) if rows.all() else rows
        return Columns(column[kept][::way] for column in self.arrays)


def find_summaries(values: Columns, odd: Mask, groups: Iterable[Mask]) -> Mask:
    """Mark the totals, subtotals, means and deviations among the rows of `values`.

    `odd` marks the rows whose labels are missing or unlike the others, and each of `groups` the
    rows of one category.
    """
    found, every = np.zeros(len(values), dtype=bool), np.ones(len(values), dtype=bool)
    # Most tables have their summaries at the ends, and those may have more decimals.
    margin = min(len(values) // 3, EDGE_ROWS)
    steps = _find_steps(values[margin : len(values) - margin : len(values) // _SAMPLE + 1])
    # An empty or constant column gives 0/0 or x/0, and a sum may overflow; none of them matches.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for way in (1, -1):
            found[::way][_subtotals(values.among(every, way), steps)] = True
        found |= _odd_summaries(values, odd | found, steps)
        for way in (1, -1):
            rows = np.flatnonzero(~found)[::way]
            rest = values.among(~found, way)
            found[rows[len(rows) - _count_closing(rest, odd[rows], steps) :]] = True
        found[_summaries_of_groups(values, odd, found, groups, steps)] = True
    return found


class _Block:
    """Rows of data, and the chance that another row matches their statistics by accident."""

    def __init__(self, values: Floats, steps: Floats) -> None:
        self.values, self.steps = values, steps
        self.sums, self.counts = _add(values.T)
        self.low, self.high = np.fmin.reduce(values), np.fmax.reduce(values)

    @cached_property
    def others(self) -> Floats:
        """The statistics that summaries give beside the sum and the mean."""
        ordered = np.sort(self.values, axis=0)
        ranks = np.outer([0, 0.25, 0.5, 0.75, 1], np.maximum(self.counts - 1, 0))
        below, above = (
            np.take_along_axis(ordered, f(ranks).astype(int), 0) for f in (np.floor, np.ceil)
        )
        squares = np.nansum((self.values - self.sums / self.counts) ** 2, axis=0)
        variances = squares / np.array(
            [self.counts, self.counts - 1, self.counts * (self.counts - 1)]
        )
        quantiles = below + ranks % 1 * (above - below)
        return np.vstack([quantiles, variances[:2], np.sqrt(variances), self.counts])

    @cached_property
    def own_steps(self) -> Floats:
        """The unit of the last decimal in each column, by its first and last few thousand rows."""
        return np.minimum(_find_steps(self.values[:_SAMPLE]), _find_steps(self.values[-_SAMPLE:]))

    @cached_property
    def n_distinct(self) -> Integers:
        """The number of different values in each column, or in its first few thousand rows."""
        return 1 + (np.diff(np.sort(self.values[:_SAMPLE], axis=0), axis=0) > 0).sum(axis=0)

    def chance(self, row: Floats, *, any_statistic: bool = False) -> float:
        """Return 1 unless most of `row` matches, and else the probability of such a match."""
        own = _find_steps(row[np.newaxis])
        steps = np.maximum(np.minimum(self.steps, own), _finest_step(row))
        rounding = np.maximum(steps / 2, 1e-12 * np.abs(row)) * (1 + 1e-6)
        statistics = np.array(
            [self.sums, self.sums / self.counts, *(self.others if any_statistic else ())]
        )
        misses = np.abs(statistics - row)
        beyond = np.abs(row) > 2 * np.fmax(-self.low, self.high)
        stale = beyond & (misses[0] <= _STALE * np.abs(row))
        summed = stale | (misses[0] <= _sum_tolerance(rounding, self.counts))
        # A constant column matches whatever the row is, and an empty cell says nothing.
        telling = ~np.isnan(row) & (self.counts > 0) & ~((self.low == row) & (self.high == row))
        # One row may sum the amounts and average the rates, but other statistics do not mix.
        options = np.vstack([summed | (misses[1] <= rounding), misses[2:] <= rounding]) & telling
        matched = options[options.sum(axis=1).argmax()]
        if 2 * matched.sum() < max(telling.sum(), 1):
            return 1.0
        spread = np.fmax(self.high, row) - np.fmin(self.low, row)
        miss = np.maximum(np.where(summed, misses[0], 0), rounding)
        chances = np.where(
            # So far out, or with more decimals than all the others, a row of data is itself rare.
            beyond | (own < self.own_steps),
            2 * miss / spread / self.counts,
            np.maximum(2 * miss / spread, 1.0 / self.n_distinct**2) * len(statistics) / 2,
        )
        chances = np.maximum(
            chances, (self.values[:_SAMPLE] == row).sum(axis=0) / np.minimum(self.counts, _SAMPLE)
        )
        # Copies and multiples of a column match together, so only the best three count.
        best = np.sort(np.minimum(chances, 0.9)[matched])[:3].prod()
        return min(float(best * _MISMATCH ** (telling & ~matched).sum()), 0.9)


def _add(columns: Iterable[np.ndarray]) -> tuple[Floats, Integers]:
    """Return the sum and the number of the finite values in each column."""
    sums, counts = [], []
    for column in columns:
        if not np.isfinite(total := column.sum(dtype=float)):
            column = column[np.isfinite(column)]
            total = column.sum(dtype=float)
        sums.append(total)
        counts.append(len(column))
    return np.array(sums), np.array(counts)


def _find_steps(values: Floats) -> Floats:
    """Return the unit of the last decimal in each column, and 0 where nothing was rounded."""
    decimals = map(count_decimals, values.T)
    return np.array([0.0 if count is None else 10.0**-count for count in decimals])


def _finest_step(row: Floats) -> float:
    """Return the unit of the last decimal in a row, which a summary often has in all columns."""
    return float(_find_steps(row[:, np.newaxis])[0])


def _sum_tolerance(rounding: Floats, counts: Integers) -> Floats:
    """Return how far a sum of rounded values may be off. Whole numbers are taken as unrounded."""
    return rounding * np.where(rounding < 0.5, 1 + np.sqrt(counts), 1)


def _count_closing(values: Columns, odd: Mask, steps: Floats) -> int:
    """Count the last rows that summarize all the rows before them."""
    best, count = 1.0, 0
    longest = min(EDGE_ROWS, len(values) - 2)
    for k in _closing_candidates(values, longest, steps):
        block, closing = _Block(values[:-k], steps), values[-k:]
        chance = min(block.chance(row) for row in closing)
        if chance <= min(best, _RARE_IF_ODD if odd[-k:].all() else _RARE):
            matches = [block.chance(row, any_statistic=True) < 1 for row in closing]
            if matches[0] and 2 * sum(matches) >= k:
                best, count = chance, k
    return count


def _closing_candidates(values: Columns, longest: int, steps: Floats) -> Iterator[int]:
    """Yield the numbers of last rows that hold a near sum or mean, with one pass over the rest."""
    sums, counts = _add(values.arrays)
    for k in range(1, longest + 1):
        steps = np.maximum(steps, _finest_step(values[-k]))
        closing = values[-k:]
        sums, counts = sums - np.nan_to_num(closing[0]), counts - ~np.isnan(closing[0])
        near = np.abs(closing - sums) <= _STALE * np.abs(closing) + steps * counts
        near |= np.abs(closing - sums / counts) <= steps + 1e-9 * np.abs(closing)
        if (2 * near.sum(axis=1) >= np.maximum((~np.isnan(closing)).sum(axis=1), 1)).any():
            yield k


def _odd_summaries(values: Columns, odd: Mask, steps: Floats) -> Mask:
    """Mark the odd rows that summarize the plain rows before them, after them, or all of those."""
    found = np.zeros(len(values), dtype=bool)
    runs = np.flatnonzero(np.diff(odd, prepend=False, append=False)).reshape(-1, 2).tolist()
    if not 0 < len(runs) <= _MOST_ODD_RUNS or (~odd).sum() < 2:
        return found
    whole = _Block(values[~odd], steps)
    around = [[0, 0], *runs, [len(values)] * 2]
    for before, (start, stop), after in zip(around, runs, around[2:], strict=False):
        if stop - start > EDGE_ROWS:
            continue
        groups = values[before[1] : start], values[stop : after[0]]
        blocks = [_Block(group, steps) for group in groups if len(group) > 1]
        at_edge = start == 0 or stop == len(values)
        rare = _RARE_IF_ODD / len(runs) if at_edge else _RARE * 100 / len(runs)
        for block in [*blocks, whole] if at_edge else blocks:
            chances = np.array(
                [block.chance(row, any_statistic=at_edge) for row in values[start:stop]]
            )
            if chances.min() <= rare:
                matches = [block.chance(row, any_statistic=True) < 1 for row in values[start:stop]]
                # A row of data with one value may match by that alone.
                filled = np.count_nonzero(~np.isnan(values[start:stop]), axis=1)
                found[start:stop] |= np.array(matches) & (2 * filled >= filled[chances.argmin()])
                # What follows the summary of the whole table is no data either.
                if block is whole and stop == len(values):
                    found[start + matches.index(True) :] = True
    return found


def _summaries_of_groups(
    values: Columns, odd: Mask, found: Mask, groups: Iterable[Mask], steps: Floats
) -> list[int]:
    """Return the odd rows at the end that summarize one category each, wherever its rows are."""
    plain = ~odd & ~found
    end = np.flatnonzero(plain).max(initial=-1) + 1
    rows = [row for row in range(end, min(end + 3 * EDGE_ROWS, len(values))) if not found[row]]
    if len(rows) < 2:
        return []
    blocks = [_Block(values[one & plain], steps) for one in groups if (one & plain).sum() > 1]
    rare = _RARE * 100 / max(len(blocks), 1)
    proved = [b for b in blocks if any(b.chance(values[row]) <= rare for row in rows)]
    return [r for r in rows if any(b.chance(values[r], any_statistic=True) < 1 for b in proved)]


def _subtotals(values: Columns, steps: Floats) -> list[int]:
    """Return the rows that close groups with their sums, if such groups make up the table.

    One row that is the sum of a few before it is no proof: 1, 1 and 2 items at one price are.
    """
    for first in (0, 1):  # A grand total may come first.
        start, n_broken = first, 0
        rows: list[int] = []
        groups: list[Floats] = []
        chances: list[float] = []
        while True:
            row = _close_group(values, start, steps, may_be_single=bool(rows))
            if row is not None and row > start + 1:
                chances.append(_Block(values[start:row], steps).chance(values[row]))
            elif row is None and n_broken <= _MOST_BROKEN * len(groups):
                row = _close_broken_group(values, start, steps, len(groups) > 1)
                n_broken += row is not None
            if row is None:
                break
            rows.append(row)
            groups.append(values[row])
            start = row + 1
            # The total of several groups, and then that of several such totals.
            while start < len(values) and _adds_up(np.array(groups[::-1]), values[start], steps):
                rows.append(start)
                start += 1
        evidence = np.log(chances).sum()
        is_rare = evidence <= min(np.log(_RARE), len(chances) * np.log(_RARE_GROUP))
        if len(groups) - n_broken > 1 and start >= 0.8 * len(values) and is_rare:
            return rows
    return []


def _close_group(values: Columns, start: int, steps: Floats, *, may_be_single: bool) -> int | None:
    """Return the row that is the sum of those from `start` up to it."""
    row = _next_sum(values, start, steps, shortest=1 if may_be_single else 2)
    # A row of data may equal the sum of a few before it by chance, but then no group follows it.
    if row is not None and _next_sum(values, row + 1, steps, shortest=1) is None:
        later = _next_sum(values, start, steps, shortest=row - start + 1)
        if later is not None and (
            later + 1 == len(values) or _next_sum(values, later + 1, steps, shortest=1) is not None
        ):
            return later
    return row


def _close_broken_group(values: Columns, start: int, steps: Floats, in_run: bool) -> int | None:
    """Return the subtotal of a group from `start` in which a value changed after it was summed.

    It is far larger than the group's rows, and a group that does add up follows it. `in_run` says
    that groups came before: then it may be the last row, or close the second of two such groups.
    """
    window = np.abs(values[start : start + _USUAL_GROUP])
    for length in range(2, len(window)):
        middle = np.sort(window[:length], axis=0)[(length - 1) // 2]
        # Halfway between one usual row and the sum of all, or of two.
        least = middle * (1 + (2 if in_run else length)) / 2
        if 2 * (window[length] > least).sum() > window.shape[1]:
            row = start + length
            is_last = in_run and row + 1 == len(values)
            if is_last or _next_sum(values, row + 1, steps, shortest=2) is not None:
                return row
    return None


def _next_sum(values: Columns, start: int, steps: Floats, shortest: int) -> int | None:
    for length in (_USUAL_GROUP, _LONGEST_GROUP):
        window = values[start : start + length]
        hits = np.flatnonzero(_equal_sums(window[:-1], window[1:], steps)[shortest - 1 :])
        if len(hits):
            return start + shortest + int(hits[0])
    return None


def _adds_up(groups: Floats, row: Floats, steps: Floats) -> bool:
    return bool(_equal_sums(groups, row[np.newaxis], steps).any())


def _equal_sums(values: Floats, totals: Floats, steps: Floats) -> Mask:
    """Tell for each running sum of `values` whether most of `totals` equal it, zeros aside."""
    sums = np.nancumsum(values, axis=0)
    rounding = np.maximum(steps / 2, 1e-12 * np.abs(sums))
    tolerance = _sum_tolerance(rounding, np.arange(1, len(values) + 1)[:, np.newaxis])
    telling = ~np.isnan(totals) & ((totals != 0) | (sums != 0))
    equal = telling & (np.abs(sums - totals) <= tolerance)
    return 2 * equal.sum(axis=1) >= np.maximum(telling.sum(axis=1), 1) + (telling.sum(axis=1) == 2)
