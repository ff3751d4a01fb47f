"""The search for exact relations.

Columns are taken one at a time. A column that the earlier ones explain to rounding, by a robust
regression, gives a relation; any other joins them. So no relation follows from the others.
"""

from bisect import bisect_right, insort
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.models.relations import LOGARITHM, RECIPROCAL, VALUE, Relation, as_terms, in_form
from centralnorm.robust.univariate import median, ratio

#: The search takes this many rows and at most this many columns; its cost grows with their cube.
MOST_ROWS, MOST_COLUMNS = 600, 80
#: It needs this many rows more than twice the terms, so that chance fits none to rounding.
SPARE_ROWS = 12
#: A relation holds in this share of the rows: 5% of bad cells in five terms leave 77%.
LEAST_HOLDING = 0.75
#: Of the rows that break it, no more than this share of all may miss it narrowly, by up to five
#: times the rounding. Otherwise it is a close correlation, and no identity.
MOST_NEAR_MISSES = 0.04
#: Each term's standard deviation is at least this many times the rounding, or the relation says
#: nothing of it. That of the most varying term is at least its square. Set by judgement.
LEAST_VARIATION = 3.0
#: Single precision has seven digits, and a few operations lose one.
PRECISION = 1e-6
#: The share in which a relation holds, less three standard errors of that in `MOST_ROWS`.
_LEAST_MONOTONE = LEAST_HOLDING - 0.05
#: A column is fitted against so many others, and any that tie with them, lest the time grow with
#: the square of their number. Set by judgement.
_MOST_PARTNERS = 3
#: The most C-steps of a regression, and the share by which one must lower the misfit to be followed
#: by another. Set by judgement.
_TRIMMING_STEPS, _LEAST_PROGRESS = 8, 0.02
#: The fewest residuals whose common sign is evidence: six errors share one 3% of the time. If more
#: than this share of the rows miss on one side, the relation is an inequality and no identity, as
#: with garages that are built with their houses or after them.
_FEWEST_TO_TELL, MOST_EXCEPTIONS = 6, 0.08
#: A larger term counts as missing, since sums of its squares could overflow.
_LARGEST_TERM = 1e100


def find_relations(sample: Floats, roundings: Floats, varying: Mask) -> tuple[Relation, ...]:
    """Return the exact relations among the `varying` columns of a sample of shuffled rows.

    `roundings` has half a unit of each column's last digit.
    """
    sample = np.where(np.abs(sample) < _LARGEST_TERM, sample, np.nan)
    columns = np.flatnonzero(varying & ~np.isnan(sample).all(axis=0))
    if not 2 <= len(columns) <= MOST_COLUMNS:
        return ()
    search = _Search(sample, roundings)
    # From small to large, so that a total comes after its parts, whatever the table's order.
    spreads = np.subtract(*np.nanquantile(sample[:, columns], [0.95, 0.05], axis=0))
    columns = columns[np.argsort(spreads, kind="stable")]
    found: list[Relation] = []
    for form in VALUE, LOGARITHM:
        copies = {relation.columns[0] for relation in found if len(relation.columns) == 2}
        originals = [column for column in columns.tolist() if column not in copies]
        sums = [search.completed(one, columns) for one in search.sums(originals, form)]
        # Near a mean, a sum and a product of the same columns can hardly be told apart.
        sums = [one for one in sums if not any({*one.columns} == {*old.columns} for old in found)]
        found = _with_distinct_firsts(found + _shortened(sums, search))
    for pair in search.likeliest_pairs(columns.tolist()):
        is_known = any(one.columns[0] in pair or set(pair) <= set(one.columns) for one in found)
        if not is_known:
            found += search.curves(*pair)[:1]
    return tuple(found)


class _Search:
    """Fits candidate relations to a sample, and checks them."""

    def __init__(self, sample: Floats, roundings: Floats) -> None:
        self.sample = sample
        self.roundings = roundings
        terms = [in_form(sample.T, form) for form in (VALUE, LOGARITHM, RECIPROCAL)]
        #: Whether a term exists, by form, column and row.
        self.known = np.abs(terms) < _LARGEST_TERM
        self.correlations = _rank_correlations(sample[:MOST_ROWS])

    def sums(self, columns: list[int], form: int) -> Iterator[Relation]:
        """Yield the relations among columns that all have one form."""
        basis: list[int] = []
        for column in _mostly_complete(columns, self.known[form].T):
            terms = np.array([column, *basis])
            relation = self.fit(terms, np.full(len(terms), form)) if basis else None
            if relation is None:
                basis.append(column)
            else:
                yield relation

    def completed(self, relation: Relation, columns: Integers) -> Relation:
        """Add the rare part that a sum lacks, if one column explains most rows that break it."""
        _, broken = relation.states(self.sample)
        if relation.forms[0] != VALUE or broken.sum() < _FEWEST_TO_TELL:
            return relation
        residuals, tolerances = relation.check(self.sample[broken])
        others = np.setdiff1d(columns, relation.columns, assume_unique=True)
        for sign in 1.0, -1.0:
            left = np.abs(residuals[:, None] + sign * self.sample[broken][:, others])
            for column in others[np.mean(left <= tolerances[:, None], axis=0) > 0.5]:
                terms = np.r_[relation.columns, column]
                longer = relation._replace(
                    columns=terms,
                    forms=np.full(len(terms), VALUE),
                    weights=np.r_[relation.weights, sign],
                    roundings=self.roundings[terms],
                    slack=1.0,
                )
                checked = self.checked(longer)
                if checked and checked.broken_share < relation.broken_share:
                    return self.completed(checked, columns)
        return relation

    def likeliest_pairs(self, columns: list[int]) -> list[tuple[int, int]]:
        """Return the pairs of columns that are nearly monotone, a few for each column."""
        shares = np.zeros((len(self.correlations), len(self.correlations)))
        for pair in combinations(columns, 2):
            if abs(self.correlations[pair]) > 0.9:
                shares[pair] = shares[pair[::-1]] = self._monotone_share(*pair)
        least = np.sort(shares)[:, -_MOST_PARTNERS:][:, 0].clip(min=_LEAST_MONOTONE)
        return [pair for pair in combinations(columns, 2) if shares[pair] >= least[[*pair]].min()]

    def curves(self, first: int, second: int) -> list[Relation]:
        """Return the relations in which one of two columns is a function of the other."""
        fits = (
            self.fit(np.array(pair), np.array([VALUE, form]))
            for form in (VALUE, LOGARITHM, RECIPROCAL)
            for pair in permutations((first, second))
        )
        found = [relation for relation in fits if relation is not None]
        # Straight lines first, then by the share of rows that break them.
        return sorted(found, key=lambda one: (one.forms[1] != VALUE, one.broken_share))

    def _monotone_share(self, first: int, second: int) -> float:
        """Return the largest share of the rows that a monotone curve fits within rounding.

        It takes a fiftieth of the time of the fits, and rules out nearly all mere correlations.
        """
        rows = np.flatnonzero(self.known[VALUE, [first, second]].all(axis=0))[:MOST_ROWS]
        x, y = self.sample[rows, first], self.sample[rows, second]
        y *= np.sign(self.correlations[first, second])
        y = y[np.lexsort((y, x))]
        noise = self.roundings[second] + PRECISION * np.abs(y)
        return _longest_nondecreasing(y - noise, y + noise) / len(rows)

    def fit(self, columns: Integers, forms: Integers) -> Relation | None:
        """Regress the first column on the others, drop needless terms, and check what is left."""
        rows = np.flatnonzero(self.known[forms, columns].all(axis=0))[:MOST_ROWS]
        if len(rows) < 2 * len(columns) + SPARE_ROWS:
            return None
        own = self.sample[rows][:, columns]
        terms = as_terms(own, forms)
        # The logarithm of a value far below its column's last digit may be anything.
        with np.errstate(over="ignore"):
            noise = (self.roundings[columns] + PRECISION * np.abs(own)) / np.abs(own) ** forms
        noise = noise.clip(max=_LARGEST_TERM)
        weights, kept = _trimmed_regression(terms)
        tolerances = noise @ np.abs(weights)
        residuals = np.abs(_centered(terms, kept) @ weights)
        if np.mean(residuals <= 2 * tolerances) < LEAST_HOLDING / 1.5:
            return None

        # Trimmed rows that fit within rounding come back: they may have a term's only large values.
        kept |= residuals <= tolerances
        needed = _needed_terms(terms[kept], float(median(tolerances)))
        if len(needed) < 2:
            return None
        simplest = _simplest(terms[kept][:, needed], noise[kept][:, needed])
        relation = Relation(
            columns=columns[needed],
            forms=forms[needed],
            weights=simplest.weights,
            constant=simplest.constant,
            roundings=self.roundings[columns[needed]],
            precision=PRECISION,
            slack=1.0,
            broken_share=0.0,
        )
        return self.checked(relation)

    def checked(self, relation: Relation) -> Relation | None:
        """Return the relation with its slack, if it is an identity in all the sampled rows."""
        residuals, tolerances = relation.check(self.sample)
        holds, broken = relation.states(self.sample)
        with np.errstate(divide="ignore"):  # The tolerance is 0 at the logarithm of 0.
            ratios = (np.abs(residuals) / tolerances)[holds | broken]
        if not len(ratios) or np.mean(ratios <= 1.001) < LEAST_HOLDING:
            return None
        near = ratios[ratios <= 5]
        if np.sum(near > 1.001) > MOST_NEAR_MISSES * len(ratios):
            return None
        terms = as_terms(self.sample[holds][:, relation.columns], relation.forms)
        # Rows that repeat each other would lie on any curve through a few points.
        if len(np.unique(terms[:MOST_ROWS], axis=0)) < len(relation.columns) + SPARE_ROWS:
            return None
        variation = terms.std(axis=0) * np.abs(relation.weights) / float(median(tolerances[holds]))
        is_exact = np.quantile(near, 0.95) < 0.01
        if is_exact:
            # Small counts are not rounded, so the finest term tells what a coincidence would take.
            sizes: Floats = np.abs(self.sample[holds][:, relation.columns]) ** relation.forms
            finest = np.min(relation.roundings * np.abs(relation.weights) / median(sizes.T))
            variation *= max(float(median(tolerances[holds])) / finest / len(relation.columns), 1)
        if variation.max() < LEAST_VARIATION**2:
            return None
        if variation.min() < LEAST_VARIATION and not is_exact:
            return None
        # Where nothing was rounded, a miss by one last digit is a miss.
        if is_exact:
            slack = 0.9 / len(relation.columns)
        else:
            slack = 1.25 * max(float(np.quantile(near, 0.99)), 1)
        signs = np.sign(residuals[holds | broken][ratios > slack])
        is_one_sided = len(signs) >= _FEWEST_TO_TELL and abs(signs.mean()) >= 0.8
        if is_one_sided and len(signs) > MOST_EXCEPTIONS * len(ratios):
            return None
        known = relation._replace(
            slack=slack,
            broken_share=len(signs) / len(ratios),
            lopsided=int(np.sign(signs.sum())) if is_one_sided else 0,
        )
        return _with_largest_first(known, variation)


def _rank_correlations(table: Floats) -> Floats:
    """Correlate the ranks of each two columns, in the rows that have both. Ties share a rank."""
    present = 1.0 * ~np.isnan(table)
    ranks = np.zeros(table.shape)
    for column, ordered, out in zip(table.T, np.sort(table.T), ranks.T, strict=True):
        out[:] = ordered.searchsorted(column, "left") + ordered.searchsorted(column, "right")
    ranks *= present
    counts = present.T @ present
    sums = ranks.T @ present
    squares = counts * (ranks.T**2 @ present) - sums**2
    return ratio(counts * (ranks.T @ ranks) - sums * sums.T, np.sqrt(squares * squares.T))


def _longest_nondecreasing(lows: Floats, highs: Floats) -> int:
    """Return the length of the longest non-decreasing subsequence, each value in an interval."""
    ends: list[float] = []  # The lowest end of a path through one interval, through two, and so on.
    for low, high in zip(lows.tolist(), highs.tolist(), strict=True):
        if (beyond := bisect_right(ends, high)) < len(ends):
            del ends[beyond]
        insort(ends, low)
    return len(ends)


def _mostly_complete(columns: list[int], known: Mask) -> list[int]:
    """Leave out the columns with most gaps, until enough rows have all the others."""
    counts = np.count_nonzero(known, axis=0)
    for least in np.unique(counts[columns]):
        kept = [column for column in columns if counts[column] >= least]
        enough = max(2 * len(kept) + SPARE_ROWS, min(len(known) / 4, 200))
        if known[:, kept].all(axis=1).sum() >= enough:
            return kept
    return []


def _centered(terms: Floats, kept: Mask) -> Floats:
    return terms - terms[kept].mean(axis=0)


def _least_squares(terms: Floats) -> tuple[Floats, float]:
    """Regress the first term on the others. Return weights (its own is -1) and the RMS error."""
    centered = terms - np.ones(len(terms)) @ terms / len(terms)
    gram = centered.T @ centered
    units = np.sqrt(gram.diagonal())
    inverses = (units > 0) / np.where(units > 0, units, 1)
    gram = gram * inverses * inverses[:, None]
    slopes = np.linalg.solve(gram[1:, 1:] + 1e-13 * np.eye(len(gram) - 1), gram[1:, 0])
    weights = np.concatenate([[-1], slopes * units[0] * inverses[1:]])
    return weights, float(np.linalg.norm(centered @ weights) / np.sqrt(len(terms)))


def _trimmed_regression(terms: Floats) -> tuple[Floats, Mask]:
    """Make C-steps of least trimmed squares, from the rows with the least extreme terms."""
    size = max(int(0.6 * len(terms)), terms.shape[1] + SPARE_ROWS // 2)
    deviations = np.abs(terms - median(terms.T))
    # In a nearly constant term, a deviation becomes infinite, and 0 becomes NaN, which is skipped.
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        relative = deviations / np.quantile(deviations, 0.97, axis=0)
    misfit = np.fmax.reduce(relative, axis=1, initial=0)
    kept = misfit <= np.sort(misfit)[int(0.85 * len(terms))]
    noise = 1e-9 * deviations[:, 0].mean()
    before = np.inf
    for _ in range(_TRIMMING_STEPS):
        weights, _ = _least_squares(terms[kept])
        sums = terms @ weights
        misfit = np.abs(sums - median(sums[kept]))
        least = np.sort(misfit)[:size]
        # Reweighting at each step brings back the rows that show a rare term.
        kept = misfit <= 1.5 * least[-1] + noise
        if least.sum() >= (1 - _LEAST_PROGRESS) * before:
            break
        before = least.sum() - size * noise
    return weights, kept


def _needed_terms(terms: Floats, tolerance: float) -> Integers:
    """Drop the terms without which the fit is hardly worse, the least of them first."""
    needed = np.arange(terms.shape[1])
    weights, best = _least_squares(terms)
    while len(needed) > 1:
        sizes = np.abs(weights) * terms[:, needed].std(axis=0)
        for place in 1 + np.argsort(sizes[1:])[:3]:
            fewer, error = _least_squares(terms[:, np.delete(needed, place)])
            if error <= 1.3 * best + 0.01 * tolerance:
                needed = np.delete(needed, place)
                weights = fewer
                break
        else:
            break
    return needed


class _Equation(NamedTuple):
    """Weights and a constant, and the share of the rows that they fit within rounding."""

    weights: Floats
    constant: float
    holding: float


def _simplest(terms: Floats, noise: Floats) -> _Equation:
    """Prefer weights such as 1 and 1/2, and no constant, wherever those fit as well."""
    fitted, _ = _least_squares(terms)
    simple = np.array([float(Fraction(weight).limit_denominator(12)) for weight in fitted])
    options = []
    for weights in fitted.round(), simple, fitted:
        middle = float(median(terms @ weights))
        for constant in 0.0, -float(f"{middle:.3g}"), -middle:
            holding = np.mean(np.abs(terms @ weights + constant) <= noise @ np.abs(weights))
            options.append(_Equation(weights, constant, float(holding) if weights.all() else 0.0))
    most = max(option.holding for option in options)
    return next(option for option in options if option.holding >= most - 0.005)


def _with_largest_first(relation: Relation, variation: Floats) -> Relation:
    """Put the total first: the only term with its sign, or else the most varying one."""
    signs = np.sign(relation.weights)
    alone = np.array([np.sum(signs == sign) == 1 for sign in signs])
    if len(signs) == 2:
        return relation
    return relation.solved_for(int(np.lexsort((variation, alone))[-1]))


def _shortened(relations: list[Relation], search: _Search) -> list[Relation]:
    """Replace each relation by a shorter one that it and another imply, while there is one."""
    for one, other in permutations(range(len(relations)), 2):
        mine, theirs = relations[one], relations[other]
        for dropped in np.intersect1d(mine.columns, theirs.columns):
            weights = np.zeros((2, search.sample.shape[1]))
            weights[0, mine.columns], weights[1, theirs.columns] = mine.weights, theirs.weights
            combined = weights[0] - weights[1] * weights[0, dropped] / weights[1, dropped]
            columns = np.flatnonzero(np.abs(combined) > 1e-3 * np.abs(weights[0]))
            if 2 <= len(columns) < len(relations[one].columns):
                shorter = search.fit(columns, np.full(len(columns), mine.forms[0]))
                relations[one] = shorter or relations[one]
    return relations


def _with_distinct_firsts(relations: list[Relation]) -> list[Relation]:
    """Give each relation a first column of its own, to be taken out of the cell model."""
    taken: list[Relation] = []
    for relation in relations:
        free = ~np.isin(relation.columns, [one.columns[0] for one in taken])
        if free.any():
            taken.append(relation.solved_for(int(free.argmax())))
    return taken
