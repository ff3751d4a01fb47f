"""The rows that the costly, multivariate steps are fitted on."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from centralnorm.common.types import Floats, Integers, Mask

#: A sample has at most this many rows, and this many cells unless that leaves fewer than the least.
MOST_ROWS, MOST_CELLS, LEAST_ROWS = 12_000, 1_000_000, 1_000
#: Rows are added until a mostly missing column has this many values, if the table has them.
LEAST_VALUES = 200


def sample_rows(values: Floats, random_state: Any) -> Floats:
    """Return rows that have values, shuffled. A table that fits whole gives one result."""
    present = ~np.isnan(values)
    rows = np.flatnonzero(present.any(axis=1))
    if not len(rows):
        return values[:1]
    size = int(np.clip(MOST_CELLS // values.shape[1], LEAST_ROWS, MOST_ROWS))
    generator = np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))
    if len(rows) > size:
        return values[_with_sparse_columns(generator.permutation(rows), size, present)]
    table = values[rows]
    # Ranks give an order that depends neither on the table's order nor on its units.
    ranks = np.nan_to_num(pd.DataFrame(table).rank().to_numpy())
    order = np.argsort(ranks @ np.random.default_rng(0).random(table.shape[1]))
    return table[generator.permutation(order)]


def _with_sparse_columns(shuffled: Integers, size: int, present: Mask) -> Integers:
    """Take the first `size` rows, and up to as many again for the columns that they miss."""
    chosen, others = shuffled[:size], shuffled[size:]
    for column in np.flatnonzero(np.count_nonzero(present[chosen], axis=0) < LEAST_VALUES):
        wanted = min(LEAST_VALUES - int(present[chosen, column].sum()), 2 * size - len(chosen))
        if wanted > 0:
            places = np.flatnonzero(present[others, column])[:wanted]
            chosen, others = np.r_[chosen, others[places]], np.delete(others, places)
    return chosen
