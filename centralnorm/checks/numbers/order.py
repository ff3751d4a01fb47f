"""A row that breaks an order of two columns: minimum and maximum, start and end, part and whole.

An order is believed as far as chance would have broken it more often than the table does, or as the
columns' names announce it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import OTHER, SWAPPED, Evidence, Result
from centralnorm.checks.numbers.arithmetic import (
    LARGEST,
    Spread,
    bounded,
    expected_below_zero,
    quantile,
    reported,
    resolution,
    searched_columns,
    share_out,
)
from centralnorm.checks.numbers.gaps import Calibration
from centralnorm.checks.table import Column, Kind, Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers, Mask

#: A pair is dropped at once if more than this share of the rows break its order.
MOST_BREACHES = 1 / 3
#: To bound the cost: the rows times the squared columns, and the pairs that are then examined.
MOST_COMPARISONS, MOST_PAIRS = 30_000_000, 1500
#: Only the odds beyond these count, since the expected breaches are a rough figure. By judgement.
CHANCE_ODDS = 3.0
#: A column keeps so many orders on each side.
MOST_ORDERS = 3
#: If the names announce an order, each row that keeps it counts as so many expected breaches. If
#: they only hint at one, the expected breaches are so many times more. Set by judgement.
ANNOUNCED, HINTED = 1.5, 2.5
#: Unless it is announced, a slight breach is this share of the median difference. By judgement.
SLIGHT = 0.2
#: Names that differ only in one of these pairs announce an order.
_EXTREMES = "min/max minimum/maximum low/high lower/upper lo/hi diastolic/systolic dbp/sbp"
#: These announce one between dates. A weight or a price may well end lower than it starts.
_STAGES = "start/end start/stop start/finish begin/end from/to first/last birth/death"
#: Even in about 2% of published tables, and in half of those the breach is a real mistake.
_CALIBRATION = Calibration(even=32.0, power=2.0)


class Order(NamedTuple):
    """The column `low` is hardly ever above the column `high`."""

    low: int
    high: int
    #: The breaches that are expected without such a rule, for each one that was seen.
    odds: float
    #: A breach of this size counts half, since two columns that merely touch differ by little.
    slight: float
    lows: Spread
    highs: Spread
    differences: Spread


@dataclass(frozen=True, eq=False, kw_only=True)
class OrderCheck(Check):
    """Finds the rows in which two columns are in the wrong order."""

    name = "order"

    orders: tuple[Order, ...] = ()
    chances: float = 1.0
    calibration: Calibration = _CALIBRATION
    #: One wrong value, which may lie anywhere, explains a breach so much worse than an exchange of
    #: two ordinary ones does, in log odds. By judgement.
    exchange_log_odds: float = 2.0
    #: The most confidence in an exchange, which an order alone must not make sure.
    trust_in_exchanges: float = 0.8

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find the orders that hold, between two numbers or two dates."""
        pairs = [*_screened_pairs(table, "measurement"), *_screened_pairs(table, "date")]
        found = [order for pair in pairs if (order := _order(table, *pair))]
        orders, counts = [], np.zeros((2, len(table.columns)), int)
        for order in sorted(found, key=lambda order: -order.odds):
            if min(counts[0, order.low], counts[1, order.high]) < MOST_ORDERS:
                orders.append(order)
                counts[(0, 1), (order.low, order.high)] += 1
        return cls(orders=tuple(orders), chances=max(len(orders), 1))

    def run(self, table: Table) -> Result:
        """Give evidence on both cells of each breach, and most on the one that is more unusual."""
        parts = (part for one in self.orders for part in self._breaches(table, one))
        return reported(parts, self.calibration.least)

    def forbids(self, rows: Floats, column: int, suggested: Floats) -> Mask:
        """Find the rows in which a new value would be on the wrong side of another column."""
        forbidden = np.zeros(len(rows), dtype=bool)
        for order in self.orders:
            if column == order.low:
                forbidden |= suggested > rows[:, order.high]
            elif column == order.high:
                forbidden |= suggested < rows[:, order.low]
        return forbidden

    def _breaches(self, table: Table, order: Order) -> Iterator[Evidence]:
        low, high = table.columns[order.low].values, table.columns[order.high].values
        rows = np.flatnonzero(low > high)
        sizes = bounded(low[rows]) - bounded(high[rows]) + 1 / LARGEST
        odds = order.odds * sizes / (sizes + order.slight)
        is_reported = odds >= self.calibration.least_score(self.chances)
        rows, strength = (
            rows[is_reported],
            self.calibration.strength(odds[is_reported], self.chances),
        )
        blame = expit(order.lows.surprise(low[rows]) - order.highs.surprise(high[rows]))
        exchanged = self._chance_of_exchange(order, low[rows], high[rows])
        is_exchanged = (exchanged > 0.5) & (table.columns[order.low].kind == "measurement")
        sides = (order.low, order.high, -1, blame), (order.high, order.low, 1, 1 - blame)
        for own, partner, sign, share in sides:
            if len(rows) and table.columns[own].is_checked:
                other = table.columns[partner]
                yield Evidence.on(
                    rows,
                    own,
                    np.where(is_exchanged, strength, share_out(strength, share)),
                    _sentences(other, rows, is_above=sign < 0),
                    suggested=bounded(other.values[rows])
                    + np.where(is_exchanged, 0, sign * order.differences.median),
                    scale=np.where(is_exchanged, 0, order.differences.deviation),
                    confidence=is_exchanged * self.trust_in_exchanges * exchanged,
                    cause=np.where(is_exchanged, SWAPPED, OTHER),
                    is_independent=True,
                    partner=partner,
                )

    def _chance_of_exchange(self, order: Order, low: Floats, high: Floats) -> Floats:
        """Weigh an exchange of the two values against a mistake in the more unusual one."""
        after = order.lows.surprise(high) + order.highs.surprise(low)
        after += order.differences.surprise(bounded(low) - bounded(high))
        kept = np.minimum(order.lows.surprise(low), order.highs.surprise(high))
        return expit(self.exchange_log_odds + kept - after)


def _screened_pairs(table: Table, kind: Kind) -> list[tuple[int, int]]:
    """Return the pairs that are nearly always in order; of many, those that overlap most."""
    columns = [pair for pair in searched_columns(table, kind) if pair[1].present.any()]
    if len(columns) < 2 or not any(table.checked(kind)):
        return []
    rows = table.sample[: MOST_COMPARISONS // len(columns) ** 2]
    values = np.array([column.values[rows] for _, column in columns])
    above = np.array([(line > values).sum(axis=1) for line in values])
    low, high = np.nonzero((above <= MOST_BREACHES * (above + above.T)) & (above.T > 0))
    if len(low) > MOST_PAIRS:
        ordered = np.sort(values, axis=1)
        counts = (~np.isnan(values)).sum(axis=1, keepdims=True)
        quantiles = np.take_along_axis(ordered, np.arange(1, 100, 2) * counts // 100, axis=1)
        overlaps = (quantiles[low] > quantiles[high, ::-1]).sum(axis=1)
        kept = np.argsort(-overlaps / (above[low, high] + 1), kind="stable")[:MOST_PAIRS]
        low, high = low[kept], high[kept]
    return [(columns[a][0], columns[b][0]) for a, b in zip(low, high, strict=True)]


def _order(table: Table, j: int, k: int) -> Order | None:
    """Return the order of two columns, if they would not keep it by chance.

    Breaches are expected from pairing the values at random, and from the way in which the
    differences thin out towards 0. The lower of the two counts is taken.
    """
    low, high = (bounded(table.columns[one].values[table.sample]) for one in (j, k))
    both = ~np.isnan(low + high)
    low, high = low[both], high[both]
    differences = np.sort(high - low)
    low, high = np.sort(low), np.sort(high)
    seen = max(int(np.searchsorted(differences, 0)), 1)
    by_chance = np.searchsorted(high, low).sum() / len(low)
    by_edge = expected_below_zero(differences, resolution(differences) / 2)
    expected, slight = min(by_chance, by_edge), SLIGHT * max(quantile(differences, 0.5), 0)
    pair = table.columns[j], table.columns[k]
    are_stages = _are_opposites(*pair, _STAGES)
    if _are_opposites(*pair, _EXTREMES) or (are_stages and pair[0].kind == "date"):
        expected, slight = ANNOUNCED * np.count_nonzero(differences > 0), 0.0
    elif are_stages or "total" in {*pair[1].words} - {*pair[0].words}:
        expected *= HINTED
    odds = float(expected / seen - CHANCE_ODDS)
    if odds <= 0:
        return None
    return Order(j, k, odds, slight, Spread.of(low), Spread.of(high), Spread.of(differences))


def _are_opposites(low: Column, high: Column, opposites: str) -> bool:
    first, second = " ".join(low.words), " ".join(high.words)
    pairs = (pair.split("/") for pair in opposites.split())
    return any(a in first and first.replace(a, b) == second for a, b in pairs)


def _sentences(other: Column, rows: Integers, *, is_above: bool) -> list[str]:
    if other.kind == "date":
        side, texts = "after" if is_above else "before", map(str, other.cells.iloc[rows])
    else:
        side, texts = "above" if is_above else "below", map(number_text, other.values[rows])
    return [f"{side} {other.name}, which is {text}" for text in texts]
