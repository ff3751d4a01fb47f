"""Checks of the options that users pass in."""

from numbers import Integral, Real
from typing import Any

import numpy as np


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    """Raise unless `value` is one of `choices`."""
    if not (np.isscalar(value) or value is None) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_number(name: str, value: Any, low: float, high: float, *, closed: bool = False) -> None:
    """Raise unless `value` lies between `low` and `high`, which count only if `closed`."""
    number: Any = value if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not (low <= number <= high if closed else low < number < high):
        ends = f"from {low} to {high}" if closed else f"above {low} and below {high}"
        raise ValueError(f"{name} must be a number {ends}; got {value!r}.")


def check_count(name: str, value: Any, least: int) -> None:
    """Raise unless `value` is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}.")


def check_jobs(n_jobs: Any) -> None:
    """Raise unless joblib would take `n_jobs`."""
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs):
        raise ValueError(f"n_jobs must be None or a whole number other than 0; got {n_jobs!r}.")
