"""Categories that the fitted table did not have, and those that have gone."""

import numpy as np
from scipy.stats import binom

from centralnorm.checks.delivery.baseline import Vocabulary
from centralnorm.checks.delivery.change import Change
from centralnorm.checks.evidence import Fact
from centralnorm.common.categories import Categories
from centralnorm.common.warning import MOST_NAMES

KIND = "changed categories"
#: A list of categories is taken as complete if, by Good and Turing's estimate, at most this share
#: of new rows should have another. If not, new ones must be too many for chance, at this level.
_COMPLETE, _LEVEL = 0.01, 0.001
_NEW = "{column} has the new category {0}, in {rows} from {first} on."
_MANY_NEW = "{column} has many new categories, in {rows}: {examples}."


def new_categories(known: Vocabulary, found: Categories, position: int) -> list[Fact]:
    """Return a fact for each new category of the column at `position`, or one for many."""
    codes, texts = found
    new = [code for code, text in enumerate(texts) if text not in ("", *known.categories)]
    rows = np.flatnonzero(np.isin(codes, new))
    expected = np.count_nonzero(known.counts == 1) / max(known.counts.sum(), 1)
    if expected > _COMPLETE and binom.sf(len(rows) - 1, len(codes), expected) > _LEVEL:
        return []
    if len(new) > MOST_NAMES:
        return [Fact(KIND, position, rows, _MANY_NEW)]
    return [Fact(KIND, position, rows[codes[rows] == c], _NEW, (repr(texts[c]),)) for c in new]


def gone_categories(known: Vocabulary, found: Categories) -> Change | None:
    """Name the categories whose absence is no chance. An empty column is a matter of gaps."""
    codes, texts = found
    n_old, n_new = known.counts.sum(), np.count_nonzero(codes >= (texts[:1] == ("",)))
    # At most this is the chance that, of all rows, those of a category fell to the fitted table.
    chances = (n_old / max(n_old + n_new, 1)) ** known.counts
    is_unlikely = chances < _LEVEL / len(chances)
    order = np.argsort(-known.counts, kind="stable")
    gone = [
        repr(known.categories[i])
        for i in order
        if is_unlikely[i] and known.categories[i] not in texts
    ]
    if not gone:
        return None
    rest = f" and {len(gone) - MOST_NAMES:,} more" * (len(gone) > MOST_NAMES)
    noun = "categories" if len(gone) > 1 else "category"
    return Change(KIND, f"no longer has the {noun} {{1}}.", (", ".join(gone[:MOST_NAMES]) + rest,))
