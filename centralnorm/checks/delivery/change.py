"""How a column differs between two sets of rows, by size as well as by significance."""

import math
from typing import NamedTuple

import numpy as np
from scipy.stats import hypergeom

from centralnorm.checks.delivery.sketch import (
    FEWEST_VALUES,
    LEVELS,
    Effect,
    Sketch,
    in_location,
    in_magnitude,
    in_spread,
    rank_test,
)
from centralnorm.common.text import number_text, value_text
from centralnorm.margins.units import Conversion, conversions_for

UNIT, SHIFT, GAPS, CONSTANT = "changed unit", "shift", "changed gaps", "constant"
#: The least differences that are told, all set by judgement. In the Mann-Whitney statistic, 0.12 is
#: a shift of 0.43 standard deviations; a factor needs less, since a long tail hides it.
LEAST_SHIFT, _LEAST_WITH_FACTOR = 0.12, 0.05
_LEAST_RATIO = math.log(1.5)
#: In Cohen's h, which takes gaps from none to 5%, from 10% to 27%, or from half to 72%.
_LEAST_GAPS = 0.45
#: A value that filled more than this share of the fitted column is no news as a constant.
_USUAL_SHARE = 0.9
#: A known unit is named if the values, converted back, are within so many standard errors of the
#: fitted ones, or within this much of them in the Mann-Whitney statistic and in log spread.
_AGREEING, _CLOSE, _CLOSE_SPREAD = 2.5, 0.08, 0.25
#: The central three quarters of the quantiles, on which a factor or a shift is estimated.
_CENTRE = slice(4, -4)


class Change(NamedTuple):
    """One difference of a column."""

    kind: str
    #: As in `Fact`, and to follow the column's name. Its `words` are numbered from 1.
    template: str
    words: tuple[str, ...]
    #: For a change of unit, what leads from the fitted values to these.
    conversion: Conversion | None = None


def change_of_gaps(old: Sketch, new: Sketch, level: float) -> Change | None:
    """Find gaps that the fitted table did not have, by Fisher's exact test at `level`."""
    if not old.n_rows:  # An older model does not know its gaps.
        is_emptied = not new.n_values and min(old.n_values, new.n_rows) >= FEWEST_VALUES
        return Change(GAPS, "is empty, unlike in the fitted table.", ()) if is_emptied else None
    gaps = np.array([old.n_rows - old.n_values, new.n_rows - new.n_values])
    before, now = gaps / [old.n_rows, new.n_rows]
    size = 2 * (math.asin(math.sqrt(now)) - math.asin(math.sqrt(before)))
    if size < _LEAST_GAPS or (
        hypergeom.sf(gaps[1] - 1, old.n_rows + new.n_rows, gaps.sum(), new.n_rows) > level
    ):
        return None
    words = "empty" if now == 1 else f"{_percent(now)} empty"
    earlier = "complete" if not before else f"{_percent(before)} empty"
    return Change(GAPS, "is {1}, and was {2} in the fitted table.", (words, earlier))


def change_of_values(name: str, old: Sketch, new: Sketch, level: float) -> Change | None:
    """Find a constant, another unit, a shift or another spread, each by a test at `level`."""
    if min(old.n_values, new.n_values) < FEWEST_VALUES:
        return None
    if new.is_constant and not old.is_constant:
        share = np.mean(old.with_zeros == new.median) + 1 / min(len(LEVELS), old.n_values)
        if share < _USUAL_SHARE and share**new.n_values < level:
            template = "is {1} in every row, and varied in the fitted table."
            return Change(CONSTANT, template, (value_text(new.median),))
    location, magnitude, spread = (
        test(old, new) for test in (in_location, in_magnitude, in_spread)
    )
    has_moved = location.p_value < level and abs(location.size) >= LEAST_SHIFT
    has_grown = magnitude.p_value < level and abs(magnitude.size) >= _LEAST_WITH_FACTOR
    has_spread = spread.p_value < level and abs(spread.size) >= _LEAST_RATIO
    if not (has_moved or has_grown or has_spread):
        return None
    factor = _factor(old, new)
    has_grown &= abs(math.log(factor)) >= _LEAST_RATIO
    if (has_moved or has_grown) and (conversion := known_conversion(name, old, new)):
        return change_of_unit(conversion, "in the fitted table")
    if has_grown and _is_scaled(old, new, factor):
        power = Conversion(10.0 ** round(math.log10(factor)))
        is_power = power.factor != 1 and agrees(old, new, power)
        rounded = Conversion(float(f"{factor:.3g}"))
        return change_of_unit(power if is_power else rounded, "in the fitted table")
    if has_moved or (has_grown and not has_spread):
        # Where nearly all values are zero, it is the others that have moved.
        shift = _shift(old.with_zeros, new.with_zeros) or _shift(old.quantiles, new.quantiles)
        words = _roughly(abs(shift)), "higher" if shift > 0 else "lower", number_text(old.median)
        return Change(
            SHIFT, "is about {1} {2} than in the fitted table, where its median is {3}.", words
        )
    if has_spread:
        ratio = _roughly(math.exp(spread.size))
        return Change(
            SHIFT, "has about {1} times the spread that it had in the fitted table.", (ratio,)
        )
    return None


def known_conversion(name: str, old: Sketch, new: Sketch) -> Conversion | None:
    """Return the change of unit, of those that a column's name allows, that fits best, if any."""
    fitting = [one for one in conversions_for(name) if agrees(old, new, one)]
    return min(fitting, key=lambda one: _undone(old, new, one).z, default=None)


def agrees(old: Sketch, new: Sketch, conversion: Conversion) -> bool:
    """Tell whether a conversion accounts for both the location and the spread of new values."""
    location, spread = _undone(old, new, conversion), in_spread(old, new)
    spread = spread._replace(size=spread.size - math.log(conversion.factor))
    return (
        math.isfinite(location.error)
        and (location.z < _AGREEING or abs(location.size) < _CLOSE)
        and (spread.z < _AGREEING or abs(spread.size) < _CLOSE_SPREAD)
    ) or bool(np.allclose(conversion.undo(new.with_zeros), old.with_zeros, 1e-9, 0))


def change_of_unit(conversion: Conversion, where: str) -> Change:
    """Word a conversion. `where` names what the values were compared with."""
    factor, offset, usual, other = conversion
    if offset:
        return Change(
            UNIT, f"seems to be in {{1}}, and not in {{2}} as {where}.", (other, usual), conversion
        )
    size = f"{_roughly(factor)} times" if factor > 0.5 else f"1/{_roughly(1 / factor)}"
    unit = f"in {other}, not {usual}" if other else "in another unit"
    return Change(
        UNIT, f"is about {{1}} as large as {where}, as if {{2}}.", (size, unit), conversion
    )


@np.errstate(over="ignore")
def _undone(old: Sketch, new: Sketch, conversion: Conversion) -> Effect:
    if conversion.offset:
        return rank_test(
            old.with_zeros, conversion.undo(new.with_zeros), old.n_values, new.n_values
        )
    return rank_test(old.quantiles, conversion.undo(new.quantiles), old.n_nonzero, new.n_nonzero)


def _factor(old: Sketch, new: Sketch) -> float:
    if not (old.n_nonzero and new.n_nonzero):
        return 1.0
    logs = np.log(np.sort(np.abs([old.quantiles, new.quantiles])))[:, _CENTRE]
    return math.exp(np.clip(np.median(logs[1] - logs[0]), -700, 700))


@np.errstate(over="ignore", invalid="ignore")
def _shift(old: np.ndarray, new: np.ndarray) -> float:
    return float((new - old)[_CENTRE].mean() or (new - old).mean())


@np.errstate(over="ignore", invalid="ignore")
def _is_scaled(old: Sketch, new: Sketch, factor: float) -> bool:
    """Tell whether a factor leads from the old quantiles to the new as well as a shift does."""
    before, now = old.quantiles[_CENTRE], new.quantiles[_CENTRE]
    by_shift = np.abs(now - before - np.median(now - before)).mean()
    return bool(np.abs(now - factor * before).mean() <= by_shift + 1e-9 * np.abs(now).max())


def _roughly(number: float) -> str:
    return number_text(float(f"{number:.2g}"))


def _percent(share: float) -> str:
    return f"{min(max(round(100 * share), 1), 99)}%"
