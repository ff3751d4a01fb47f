"""The order in which people expect categories: 9 before 10, and "site 9" before "site 10"."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from centralnorm.common.types import Integers


def natural_order(texts: Sequence[str]) -> Integers:
    """Return the positions of some texts in that order. Numbers come before words.

    Examples
    --------
    >>> natural_order(["10", "b10", "-2.5", "B9", "9"]).tolist()
    [2, 4, 0, 3, 1]
    """
    return np.array(sorted(range(len(texts)), key=lambda i: _key(texts[i])), dtype=int)


def _key(text: str) -> tuple[float, list[Any]]:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    # The parts are words and digits in turn, so that like is compared with like.
    parts = re.split(r"(\d+)", text.casefold())
    return (
        math.inf if math.isnan(number) else number,
        [float(part) if i % 2 else part for i, part in enumerate(parts)],
    )
