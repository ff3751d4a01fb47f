"""What a fit on parts, or on partitions, must take care of when rows have groups and times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.types import Table

WITHIN_PARTS = (
    "Rows are compared with each other within each part only: with their neighbours in time, with "
    "their replicates, and for repeats. So less can be found in what is spread over several parts."
)


def uses_time(estimator: Any) -> bool:
    """Tell an estimator whose sample must keep neighbouring rows together."""
    return getattr(estimator, "time", None) is not None


def join_tables(tables: Sequence[Table]) -> Table:
    """Put the samples of the parts together. A column of categories stays one."""
    if not isinstance(tables[0], pd.DataFrame):
        return np.vstack(tables)
    whole = pd.concat(tables, ignore_index=True)
    for table in tables:
        for name, dtype in table.dtypes.items():
            if isinstance(dtype, pd.CategoricalDtype) and not isinstance(
                whole[name].dtype, pd.CategoricalDtype
            ):
                whole[name] = whole[name].astype(pd.CategoricalDtype(ordered=dtype.ordered))
    return whole
