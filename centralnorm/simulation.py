"""The studies of Raymaekers and Rousseeuw: contaminated samples, bias, MSE and sensitivity.

Outliers are placed on the normal scale, before the inverse transform skews the sample: their
*position* is the value that the true transform takes them to.
"""

import warnings
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from rich.console import Console
from rich.progress import track
from scipy.special import ndtr, ndtri
from sklearn.base import clone
from sklearn.utils import check_random_state

from centralnorm.common.checks import check_choice, check_count, check_number
from centralnorm.common.types import Floats
from centralnorm.common.warning import CentralNormWarning
from centralnorm.transform import inverse_box_cox, inverse_yeo_johnson
from centralnorm.transform.transformer import RobustPowerTransformer

__all__ = ["bias_and_mse", "make_samples", "paper_estimators", "sensitivity_curves"]

_INVERSES = {"yeo-johnson": inverse_yeo_johnson, "box-cox": inverse_box_cox}
#: Box-Cox with lambda = 1 reaches only values above -1, so the paper draws from a normal with
#: this standard deviation, cut off this far from its mean.
_TRUNCATED_SCALE, _TRUNCATED_REACH = 1 / 3, 0.99
#: A column with more than this share of equal values is tied, and gets no estimate.
_MOST_OUTLIERS = 0.5
#: Further out than this, the square of a lognormal outlier overflows.
_FURTHEST = 300
_LEAST_VALUES = 10
_PAPER_OPTIONS: dict[str, dict[str, Any]] = {
    "ML": {"estimator": "ml"},
    "Carroll": {"estimator": "carroll"},
    "MTL95": {"estimator": "mtl", "support_fraction": 0.95},
    "MTL90": {"estimator": "mtl", "support_fraction": 0.90},
    "MTL85": {"estimator": "mtl", "support_fraction": 0.85},
    "RawML": {"estimator": "rawml"},
    "RewMLnr": {"rectify": None},
    "RewML": {},
}


def paper_estimators(method: str) -> dict[str, RobustPowerTransformer]:
    """Return the estimators that the paper compares, by its names for them.

    They do not prestandardize, which would change the lambda that they estimate.

    Examples
    --------
    >>> list(paper_estimators("box-cox"))
    ['ML', 'Carroll', 'MTL95', 'MTL90', 'MTL85', 'RawML', 'RewMLnr', 'RewML']
    """
    check_choice("method", method, tuple(_INVERSES))
    return {
        name: RobustPowerTransformer(method, prestandardize=False, **options)
        for name, options in _PAPER_OPTIONS.items()
    }


def make_samples(
    method: str,
    lmbda: float,
    *,
    share: float = 0.0,
    position: float = 10.0,
    n_values: int = 100,
    n_replications: int = 100,
    random_state: Any = 0,
) -> Floats:
    """Draw samples that one transform makes normal, but for their outliers.

    Parameters
    ----------
    method : {"yeo-johnson", "box-cox"}
    lmbda : float
        The true lambda: from 0 to 2 for Yeo-Johnson, 0 or 1 for Box-Cox. Box-Cox with 1 draws
        from a normal with mean 1 and standard deviation 1/3, truncated to [0.01, 1.99].
    share : float, default=0
        The share of outliers, the paper's epsilon. They take the first rows.
    position : float, default=10
        The paper's k. Outliers transform to k if ``lmbda <= 1``, and to -k otherwise.
    n_values, n_replications : int, default=100
        The size of each sample, and the number of samples.
    random_state : int, RandomState or None, default=0

    Returns
    -------
    ndarray of shape (n_values, n_replications)
        A sample in each column, so that one ``fit`` estimates them all.

    Examples
    --------
    >>> samples = make_samples("box-cox", 0, share=0.02, position=6)
    >>> np.log(samples[:2, 0])
    array([6., 6.])
    """
    _check_model(method, lmbda, n_values)
    _check_outliers(share, position)
    check_count("n_replications", n_replications, 1)
    draws = check_random_state(random_state).standard_normal((n_replications, n_values)).T
    transformed = _to_clean_law(draws, method, lmbda)
    transformed[: round(share * n_values)] = position if lmbda <= 1 else -position
    return _INVERSES[method](transformed, lmbda)


def bias_and_mse(
    method: str,
    lambdas: ArrayLike,
    *,
    shares: ArrayLike = (0, 0.05, 0.1, 0.15),
    positions: ArrayLike = 10,
    estimators: Mapping[str, Any] | None = None,
    n_values: int = 100,
    n_replications: int = 100,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure how well estimators find lambda, for every combination of the settings.

    All estimators and settings share the same random draws. So differences between them are not
    blurred by chance, and a line of the result does not depend on the rest of the grid.

    Parameters
    ----------
    method, lambdas, shares, positions, n_values, n_replications, random_state
        As in `make_samples`; the plural ones take a number or several.
    estimators : dict, optional
        Transformers that learn ``lambdas_``, by name. By default, `paper_estimators`.
    n_jobs : int, default=None
        The number of processes, as in joblib. Results do not depend on it.
    progress : bool, default=True
        Whether to show a progress bar, on a terminal or in a notebook that has ipywidgets.

    Returns
    -------
    DataFrame
        With the columns ``lmbda``, ``share``, ``position``, ``estimator``, ``bias`` and ``mse``.

    Examples
    --------
    >>> mse = bias_and_mse("box-cox", 0, shares=0.1, progress=False).set_index("estimator").mse
    >>> bool(mse["RewML"] < mse["ML"] / 5)
    True
    """
    grid = list(
        product(
            _numbers("lambdas", lambdas),
            _numbers("shares", shares),
            _numbers("positions", positions),
        )
    )
    for lmbda, share, position in grid:
        _check_model(method, lmbda, n_values)
        _check_outliers(share, position)
    chosen = _choose(estimators, method)
    if not isinstance(random_state, int | np.integer):
        random_state = check_random_state(random_state).randint(2**31 - 1)
    draws = {"n_values": n_values, "n_replications": n_replications, "random_state": random_state}

    def measure(lmbda: float, share: float, position: float) -> list[tuple]:
        samples = make_samples(method, lmbda, share=share, position=position, **draws)
        errors = {name: _fit_lambdas(each, samples) - lmbda for name, each in chosen.items()}
        setting = lmbda, share, position
        return [(*setting, name, e.mean(), np.mean(e**2)) for name, e in errors.items()]

    results = Parallel(n_jobs, return_as="generator")(delayed(measure)(*cell) for cell in grid)
    if progress:
        results = _with_progress_bar(results, len(grid))
    return pd.DataFrame(
        [line for lines in results for line in lines],
        columns=["lmbda", "share", "position", "estimator", "bias", "mse"],
    )


def sensitivity_curves(
    method: str,
    lmbda: float,
    *,
    positions: ArrayLike,
    estimators: Mapping[str, Any] | None = None,
    n_values: int = 100,
) -> pd.DataFrame:
    """Measure how far one added value moves each estimate of lambda, times `n_values`.

    The value joins a stylized sample: the quantiles at 1/n, ..., (n - 1)/n of the clean values.

    Parameters
    ----------
    method, lmbda, estimators, n_values
        As in `make_samples` and `bias_and_mse`.
    positions : array-like
        What the added value transforms to, of either sign. For Box-Cox with ``lmbda=0`` this is
        its logarithm.

    Returns
    -------
    DataFrame
        With the columns ``estimator``, ``position`` and ``sensitivity``.

    Examples
    --------
    >>> curves = sensitivity_curves("yeo-johnson", 1, positions=[10]).set_index("estimator")
    >>> curves.sensitivity[["ML", "RewML"]].abs().round().tolist()
    [51.0, 0.0]
    """
    _check_model(method, lmbda, n_values)
    places = _numbers("positions", positions)
    nearest = -1 if (method, lmbda) == ("box-cox", 1) else -_FURTHEST
    for place in places:
        check_number("position", place, nearest, _FURTHEST)
    stylized = _to_clean_law(ndtri(np.arange(1, n_values) / n_values), method, lmbda)[:, None]
    extended = np.vstack([np.tile(stylized, len(places)), places])
    without, with_value = (_INVERSES[method](sample, lmbda) for sample in (stylized, extended))
    curves = []
    for name, estimator in _choose(estimators, method).items():
        shift = _fit_lambdas(estimator, with_value) - _fit_lambdas(estimator, without)
        curve = {"estimator": name, "position": places, "sensitivity": n_values * shift}
        curves.append(pd.DataFrame(curve))
    return pd.concat(curves, ignore_index=True)


def _to_clean_law(normal: Floats, method: str, lmbda: float) -> Floats:
    """Take standard normal values to the same quantiles of the transformed clean data."""
    if (method, lmbda) != ("box-cox", 1):
        return normal
    tail = ndtr(-_TRUNCATED_REACH / _TRUNCATED_SCALE)
    return _TRUNCATED_SCALE * ndtri(tail + (1 - 2 * tail) * ndtr(normal))


def _fit_lambdas(estimator: Any, samples: Floats) -> Floats:
    with warnings.catch_warnings():
        # An estimator that runs to a bound has failed, and measuring that is the point.
        warnings.simplefilter("ignore", CentralNormWarning)
        return np.asarray(clone(estimator).fit(samples).lambdas_)


def _with_progress_bar(results: Iterable[Any], total: int) -> Iterable[Any]:
    console = Console(stderr=True)
    if not (find_spec("ipywidgets") if console.is_jupyter else console.is_terminal):
        return results
    return track(results, "Simulating", total, console=console, transient=True)


def _choose(estimators: Mapping[str, Any] | None, method: str) -> Mapping[str, Any]:
    if estimators is None:
        return paper_estimators(method)
    if not isinstance(estimators, Mapping) or not estimators:
        raise ValueError(
            "estimators must be a dict of transformers by name, like that of paper_estimators; "
            f"got {estimators!r}."
        )
    return estimators


def _numbers(name: str, values: ArrayLike) -> list[float]:
    array = np.atleast_1d(values)
    if array.ndim > 1 or not array.size or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a number or a list of numbers; got {values!r}.")
    return [float(value) for value in array]


def _check_model(method: str, lmbda: float, n_values: int) -> None:
    check_choice("method", method, tuple(_INVERSES))
    # With any other lambda, a part of the normal law lies outside the transform's range.
    if method == "box-cox":
        check_choice("Box-Cox's true lambda", lmbda, (0, 1))
    else:
        check_number("Yeo-Johnson's true lambda", lmbda, 0, 2, closed=True)
    check_count("n_values", n_values, _LEAST_VALUES)


def _check_outliers(share: float, position: float) -> None:
    check_number("share", share, 0, _MOST_OUTLIERS, closed=True)
    check_number("position", position, 0, _FURTHEST, closed=True)
