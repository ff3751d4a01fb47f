"""The kinds of slip, and the true values that each could have turned into a given one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.digits import Digits, Listed
from centralnorm.checks.evidence import DECIMAL, DROPPED, EXTRA, SIGN, TRANSPOSED, UNIT, WRONG
from centralnorm.common.blocks import concatenate, take, where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.placeholders import are_codes
from centralnorm.margins.units import Conversion, conversions_for
from centralnorm.margins.writing import DIGITS, last_place, leading_place, power_of_ten, rounded

#: What is assumed of a table before it is seen, in the order of `CAUSES`. No kind is favoured much,
#: and a fifth of all mistakes are left for kinds that are not listed.
_USUAL_SHARES = (0.2, 0.12, 0.08, 0.12, 0.1, 0.08, 0.06, 0.05, 0.12, 0.07)


class Candidates(NamedTuple):
    """True values that some cells may have had; each array has one entry a candidate."""

    cell: Integers
    value: Floats
    cause: Integers
    #: That this kind of mistake turns the true value into the observed one.
    chance: Floats
    #: The number of true values that rounding has made the same as this one, itself included.
    n_alike: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Slips:
    """The chance of each slip within its kind, set by judgement, and the units of each column."""

    #: The changes of unit that occur in the table, and one line a column: which it can have.
    conversions: tuple[Conversion, ...]
    offered: Mask
    usual_shares: Floats = field(default_factory=lambda: np.array(_USUAL_SHARES))
    #: The decimal point moves one way by one place, and by two.
    one_place: float = 0.3
    two_places: float = 0.2
    #: A metric prefix makes a value a thousand times as large, or a million; or as small.
    thousand: float = 0.18
    million: float = 0.02
    #: The value was rounded again after such a change, or it underwent one of the `conversions`.
    thousand_rounded: float = 0.05
    conversion: float = 0.1
    #: A key that bounces is likelier than a stray one.
    doubled_digit: float = 0.7
    stray_digit: float = 0.03
    #: A slip beyond the third digit leaves no trace.
    digits_seen: int = 3
    #: Zero is as usual a placeholder as any three of about ten common codes.
    zero_code: float = 0.25
    other_code: float = 0.08

    @classmethod
    def for_columns(cls, names: Sequence[str]) -> Self:
        """Offer each column the changes of unit that its name allows."""
        allowed = [conversions_for(name) for name in names]
        conversions = tuple(sorted({one for some in allowed for one in some}))
        offered = np.array([[one in some for one in conversions] for some in allowed], dtype=bool)
        return cls(conversions=conversions, offered=offered.reshape(len(names), len(conversions)))

    def code_chances(self, values: Floats) -> Floats:
        """Return the chance that someone who writes a number for "unknown" writes each of these."""
        return np.where(values == 0, self.zero_code, self.other_code * are_codes(values))

    @np.errstate(over="ignore", invalid="ignore")
    def candidates(
        self, values: Floats, columns: Integers, places: Integers, lowest: Floats, highest: Floats
    ) -> Candidates:
        """List the true values of some cells within bounds, given their columns' last `places`."""

        def within(cause: int, true: Floats, chance: Floats | float, blur: Floats) -> Candidates:
            true = np.atleast_2d(true)
            at = _, cells = where_true((true >= lowest) & (true <= highest) & (chance > 0))
            # A product is exact to 15 digits; a sum, to 14 of its largest term.
            exact_to = leading_place(true[at]) - 14
            if cause not in (DECIMAL, UNIT, SIGN):
                exact_to = np.maximum(exact_to, leading_place(values[cells]) - 14) + 1
            tidy = rounded(true[at], exact_to)
            steps = power_of_ten(np.maximum(places[cells], leading_place(tidy) - DIGITS + 1))
            chances, n_alike = np.broadcast_to(chance, true.shape)[at], blur[cells] / steps
            return Candidates(cells, tidy, np.full(len(cells), cause), chances, np.fmax(n_alike, 1))

        signs, sharp = np.where(values < 0, -1.0, 1.0), np.zeros(len(values))
        found = [
            within(cause, signs * size, chance, sharp)
            for cause, listed in self._of_the_digits(values, places).items()
            for size, chance in listed
        ]
        found += [within(UNIT, *one) for one in self._converted(values, columns, places)]
        joined = concatenate(found)
        # A value that rounds to the true one is no mistake.
        least = np.maximum(1e-11 * np.abs(joined.value), 0.9 * power_of_ten(places)[joined.cell])
        return take(joined, np.abs(joined.value - values[joined.cell]) > least)

    def _of_the_digits(self, values: Floats, places: Integers) -> dict[int, Listed]:
        """Return, by cause, the sizes of the true values that no rounding has blurred."""
        last = np.minimum(np.minimum(last_place(values), places), 0)
        digits = Digits(np.abs(values), leading_place(values), last, self.digits_seen)

        def scaled(chances: dict[float, float]) -> Listed:
            factors = np.array([*chances, *np.reciprocal(list(chances))])
            yield factors[:, None] * digits.sizes, np.tile(list(chances.values()), 2)[:, None]

        return {
            DECIMAL: scaled({10.0: self.one_place, 100.0: self.two_places}),
            UNIT: scaled({1e3: self.thousand, 1e6: self.million}),
            WRONG: digits.wrong(),
            DROPPED: digits.dropped(),
            EXTRA: digits.extra(self.doubled_digit, self.stray_digit),
            TRANSPOSED: digits.transposed(),
            SIGN: iter([(-digits.sizes, 1.0)]),
        }

    def _converted(
        self, values: Floats, columns: Integers, places: Integers
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Yield true values in the usual unit, their chances, and how far rounding blurs them."""
        grid = power_of_ten(places)
        # A converted value is written like the column's others, or with about four digits.
        finest = np.maximum(places, leading_place(values) - 3)
        step = power_of_ten(np.minimum(last_place(values), finest))
        for conversion, is_offered in zip(self.conversions, self.offered[columns].T, strict=True):
            true, blur = rounded(conversion.undo(values), places), step / conversion.factor
            fits = np.abs(conversion.apply(true) - values) <= 0.51 * step
            # If no value of the grid fits, it may have been measured in that unit.
            otherwise = 0.5 * np.minimum(blur / grid, 1) * (step >= grid)
            yield true, is_offered * self.conversion * np.where(fits, 1, otherwise), blur
        for factor in 1e3, 1e-3:
            is_rounded = step / factor > 2 * grid
            yield values / factor, is_rounded * self.thousand_rounded, step / factor
