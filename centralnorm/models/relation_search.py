"""The search for exact relations.

Columns are taken one at a time. A column that the earlier ones explain to rounding, by a robust
regression, gives a relation; any other joins them. So no relation follows from the others.
"""

from bisect import bisect_right, insort
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, permutations

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.models.relations import LOGARITHM, RECIPROCAL, VALUE, Relation, in_form
from centralnorm.robust.univariate import median

#: The search takes this many rows and at most this many columns; its cost grows with their cube.
MOST_ROWS, MOST_COLUMNS = 600, 80
#: It needs this many rows more than twice the terms, so that chance fits none to rounding.
SPARE_ROWS = 12
#: A relation holds in this share of the rows: 5% of bad cells in five terms leave 77%.
LEAST_HOLDING = 0.75
#: Of the rows that break it, no more than this share of all may miss it narrowly, by up to five
#: times the rounding. Otherwise it is a close correlation, and no identity.
MOST_NEAR_MISSES = 0.04
#: Each term varies by this many times the rounding, or the relation says nothing of it. The sum as
#: a whole, by its square. Set by judgement.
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
#: So many mistakes all fall on one side 3% of the time. More rows than this share that miss on one
#: side, as garages are built with or after their houses, show that there is no identity.
_FEWEST_TO_TELL, MOST_EXCEPTIONS = 6, 0.08


@np.errstate(all="ignore")
def find_relations(sample: Floats, roundings: Floats, varying: Mask) -> tuple[Relation, ...]:
    """Search the `varying` columns of shuffled rows, given half of each one's last digit."""
    # Squares of larger values would overflow.
    sample = np.where(np.abs(sample) < 1e100, sample, np.nan)
    columns = np.flatnonzero(varying & ~np.isnan(sample).all(axis=0))
    if not 2 <= len(columns) <= MOST_COLUMNS:
        return ()
    search = _Search(sample, roundings)
    # From small to large, so that a total comes after its parts, whatever the table's order.
    spreads = np.subtract(*np.nanquantile(sample[:, columns], [0.95, 0.05], axis=0))
    columns = columns[np.argsort(spreads, kind="stable")]
    found: list[Relation] = []
    for form in VALUE, LOGARITHM:
        copies = [relation.columns[0] for relation in found if len(relation.columns) == 2]
        sums = [
            search.completed(one, columns)
            for one in search.sums([j for j in columns.tolist() if j not in copies], form)
        ]
        found = _with_distinct_firsts(found + _shortened(sums, search))
    for first, second in search.likeliest_pairs(columns.tolist()):
        if not any(
            {first, second} & {*relation.columns[:1]} or {first, second} <= {*relation.columns}
            for relation in found
        ):
            found += search.curves(first, second)[:1]
    return tuple(found)


class _Search:
    def __init__(self, sample: Floats, roundings: Floats) -> None:
        self.sample, self.roundings = sample, roundings
        #: By form, column and row.
        self.known = np.isfinite([in_form(sample.T, f) for f in (VALUE, LOGARITHM, RECIPROCAL)])
        self.ranks = _rank_correlations(sample[:MOST_ROWS])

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
        misses, allowed = relation.check(self.sample[broken])
        others = np.setdiff1d(columns, relation.columns, assume_unique=True)
        for sign in 1.0, -1.0:
            left = np.abs(misses[:, None] + sign * self.sample[broken][:, others])
            for column in others[np.mean(left <= allowed[:, None], axis=0) > 0.5]:
                terms = np.r_[relation.columns, column]
                longer = relation._replace(
                    columns=terms,
                    forms=np.full(len(terms), VALUE),
                    weights=np.r_[relation.weights, sign],
                    roundings=self.roundings[terms],
                    slack=1.0,
                )
                if (
                    checked := self.checked(longer)
                ) and checked.broken_share < relation.broken_share:
                    return self.completed(checked, columns)
        return relation

    def likeliest_pairs(self, columns: list[int]) -> list[tuple[int, int]]:
        """Return the pairs that may lie on a curve, and are among the best of one of the two."""
        shares = np.zeros((len(self.ranks), len(self.ranks)))
        for pair in combinations(columns, 2):
            if abs(self.ranks[pair]) > 0.9:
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
        return sorted(
            found, key=lambda relation: (relation.forms[1] != VALUE, relation.broken_share)
        )

    def _monotone_share(self, first: int, second: int) -> float:
        """Return the most that any monotone curve can hold of the rows, within rounding.

        It takes a fiftieth of the time of the fits, and rules out nearly all mere correlations.
        """
        rows = np.flatnonzero(self.known[VALUE, [first, second]].all(axis=0))[:MOST_ROWS]
        x, y = self.sample[rows, first], self.sample[rows, second]
        y *= np.sign(self.ranks[first, second])
        y = y[np.lexsort((y, x))]
        noise = self.roundings[second] + PRECISION * np.abs(y)
        return _longest_rise(y - noise, y + noise) / len(rows)

    def fit(self, columns: Integers, forms: Integers) -> Relation | None:
        """Regress the first column on the others, drop the idle terms, and check what is left."""
        rows = np.flatnonzero(self.known[forms, columns].all(axis=0))[:MOST_ROWS]
        if len(rows) < 2 * len(columns) + SPARE_ROWS:
            return None
        own = self.sample[rows][:, columns]
        terms = np.column_stack([in_form(*pair) for pair in zip(own.T, forms, strict=True)])
        noise = (self.roundings[columns] + PRECISION * np.abs(own)) / np.abs(own) ** forms
        weights, kept = _trimmed_regression(terms)
        allowed = noise @ np.abs(weights)
        if np.mean(np.abs(_centered(terms, kept) @ weights) <= 2 * allowed) < LEAST_HOLDING / 1.5:
            return None

        # Rows within rounding, on the other hand, may hold the only large values of a term.
        kept |= np.abs(_centered(terms, kept) @ weights) <= allowed
        needed = _needed_terms(terms[kept], float(median(allowed)))
        if len(needed) < 2:
            return None
        weights, constant = _simplest(terms[kept][:, needed], noise[kept][:, needed])
        columns, forms = columns[needed], forms[needed]
        return self.checked(
            Relation(
                columns, forms, weights, constant, self.roundings[columns], PRECISION, 1.0, 0.0
            )
        )

    def checked(self, relation: Relation) -> Relation | None:
        """Return the relation with its slack, if it is an identity in all the sampled rows."""
        misses, allowed = relation.check(self.sample)
        holds, broken = relation.states(self.sample)
        ratios = (np.abs(misses) / allowed)[holds | broken]
        if not len(ratios) or np.mean(ratios <= 1.001) < LEAST_HOLDING:
            return None
        near = ratios[ratios <= 5]
        if np.sum(near > 1.001) > MOST_NEAR_MISSES * len(ratios):
            return None
        own = self.sample[holds][:, relation.columns]
        variation = np.array(
            [np.std(in_form(*pair)) for pair in zip(own.T, relation.forms, strict=True)]
        )
        variation *= np.abs(relation.weights) / float(median(allowed[holds]))
        is_exact = np.quantile(near, 0.95) < 0.01
        if variation.max() < LEAST_VARIATION**2 or (
            variation.min() < LEAST_VARIATION and not is_exact
        ):
            return None
        # Where nothing was rounded, a miss by one last digit is a miss.
        slack = 0.9 / len(own.T) if is_exact else 1.25 * max(float(np.quantile(near, 0.99)), 1)
        signs = np.sign(misses[holds | broken][ratios > slack])
        lopsided = int(np.sign(signs.sum())) * (
            len(signs) >= _FEWEST_TO_TELL and abs(signs.mean()) >= 0.8
        )
        if lopsided and len(signs) > MOST_EXCEPTIONS * len(ratios):
            return None
        known = relation._replace(
            slack=slack, broken_share=len(signs) / len(ratios), lopsided=lopsided
        )
        return _with_largest_first(known, variation)


def _rank_correlations(table: Floats) -> Floats:
    """Correlate the ranks of each two columns, in the rows that have both. Ties share a rank."""
    present, ranks = 1.0 * ~np.isnan(table), np.zeros(table.shape)
    for column, ordered, out in zip(table.T, np.sort(table.T), ranks.T, strict=True):
        out[:] = ordered.searchsorted(column, "left") + ordered.searchsorted(column, "right")
    ranks *= present
    counts, sums = present.T @ present, ranks.T @ present
    squares = counts * (ranks.T**2 @ present) - sums**2
    return (counts * (ranks.T @ ranks) - sums * sums.T) / np.sqrt(squares * squares.T)


def _longest_rise(lows: Floats, highs: Floats) -> int:
    """Count the most intervals, in their order, that a path can visit without ever falling."""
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
        if known[:, kept].all(axis=1).sum() >= max(
            2 * len(kept) + SPARE_ROWS, min(len(known) / 4, 200)
        ):
            return kept
    return []


def _centered(terms: Floats, kept: Mask) -> Floats:
    return terms - terms[kept].mean(axis=0)


def _least_squares(terms: Floats) -> tuple[Floats, float]:
    """Return weights, of which the first is -1, and the root mean square of what they leave."""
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
    misfit = np.fmax.reduce(deviations / np.quantile(deviations, 0.97, axis=0), axis=1, initial=0)
    kept = misfit <= np.sort(misfit)[int(0.85 * len(terms))]
    noise, before = 1e-9 * deviations[:, 0].mean(), np.inf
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


def _needed_terms(terms: Floats, allowed: float) -> Integers:
    """Drop the terms without which the fit is hardly worse, the least of them first."""
    needed = np.arange(terms.shape[1])
    weights, best = _least_squares(terms)
    while len(needed) > 1:
        sizes = np.abs(weights) * terms[:, needed].std(axis=0)
        for place in 1 + np.argsort(sizes[1:])[:3]:
            fewer, error = _least_squares(terms[:, np.delete(needed, place)])
            if error <= 1.3 * best + 0.01 * allowed:
                needed, weights = np.delete(needed, place), fewer
                break
        else:
            break
    return needed


def _simplest(terms: Floats, noise: Floats) -> tuple[Floats, float]:
    """Prefer weights such as 1 and 1/2, and no constant, wherever those fit as well."""
    fitted, _ = _least_squares(terms)
    simple = np.array([float(Fraction(weight).limit_denominator(12)) for weight in fitted])
    options = []
    for weights in fitted.round(), simple, fitted:
        middle = float(median(terms @ weights))
        for constant in 0.0, -float(f"{middle:.3g}"), -middle:
            holding = np.mean(np.abs(terms @ weights + constant) <= noise @ np.abs(weights))
            options.append((holding * weights.all(), weights, constant))
    most = max(option[0] for option in options)
    return next(option[1:] for option in options if option[0] >= most - 0.005)


def _with_largest_first(relation: Relation, variation: Floats) -> Relation:
    """Let a total follow from its parts: the term alone on its side, or else the most varying."""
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
                relations[one] = (
                    search.fit(columns, np.full(len(columns), mine.forms[0])) or relations[one]
                )
    return relations


def _with_distinct_firsts(relations: list[Relation]) -> list[Relation]:
    """Give each relation a first column of its own, to be taken out of the cell model."""
    taken: list[Relation] = []
    for relation in relations:
        free = ~np.isin(relation.columns, [one.columns[0] for one in taken])
        if free.any():
            taken.append(relation.solved_for(int(free.argmax())))
    return taken
