import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from centralnorm.models.interface import Prediction
from centralnorm.models.series import FEWEST_VALUES, fit_series, typical_steps

CUTOFF = stats.norm.isf(0.005)
RHO = 0.95


def autoregression(rng, length, n_series=1):
    """Return stationary AR(1) series of variance 1, one after another in a column."""
    shocks = rng.normal(size=(n_series, length))
    shocks[:, 1:] *= np.sqrt(1 - RHO**2)
    return signal.lfilter([1], [1, -RHO], shocks).reshape(-1, 1)


def arguments(z, length=None):
    rows = np.arange(len(z))
    first = Prediction.around(z, np.zeros(z.shape), np.ones(z.shape))
    return z, first, rows // (length or len(z)), rows.astype(float)


def predict(z, length=None):
    """Predict from the neighbours, if they help, on top of a standard normal."""
    z, first, series, times = arguments(z, length)
    model = fit_series(z, first, series, times)
    return first if model is None else model.apply(z, first, series, times)


def test_an_autoregression_gets_its_conditional_law(rng):
    z = autoregression(rng, 3000)
    law = predict(z)
    mean = RHO * (z[:-2] + z[2:]) / (1 + RHO**2)
    scale = np.sqrt((1 - RHO**2) / (1 + RHO**2))
    assert np.median(np.abs(law.center[1:-1] - mean)) < 0.1 * scale
    assert np.median(law.scale) == pytest.approx(scale, rel=0.1)


def test_only_columns_that_depend_on_time_are_modelled(rng):
    noise = rng.normal(size=(500, 1))
    z = np.c_[noise, autoregression(rng, 500), np.sort(noise, axis=0)]
    assert fit_series(*arguments(z)).columns.tolist() == [1]
    assert fit_series(*arguments(noise)) is None


def test_a_spike_is_flagged_and_its_neighbours_are_not():
    z = np.sin(np.arange(500) / 10)[:, None] + np.random.default_rng(0).normal(0, 0.05, (500, 1))
    z[250] += 2
    flagged = np.abs(predict(z).residuals[245:256, 0]) > CUTOFF
    assert np.flatnonzero(flagged).tolist() == [5]


def test_one_series_says_nothing_of_the_next(rng):
    z = autoregression(rng, 100, 5)
    model = fit_series(*arguments(z, 100))
    moved = np.r_[z[:100] + 5, z[100:]]
    before, after = (model.apply(*arguments(table, 100)) for table in (z, moved))
    assert_allclose(after.center[100:], before.center[100:])


def test_a_cell_without_neighbours_keeps_the_law_of_its_row(rng):
    z = autoregression(rng, 500)
    z[230:250] = z[251:270] = np.nan
    law = predict(z)
    assert (law.center[250, 0], law.scale[250, 0]) == (0, 1)


def test_shuffled_rows_do_not_suit_the_model(rng):
    z = autoregression(rng, 1000)
    model, series = fit_series(*arguments(z)), np.zeros(1000, int)
    assert model.suits(z, series)
    assert not model.suits(rng.permutation(z), series)


def test_steps_between_series_are_left_out():
    table = np.array([[0.0], [2], [100], [104]])
    assert typical_steps(table, np.array([0, 0, 1, 1])).tolist() == [3]


def test_time_comes_into_use_once_as_a_series_grows_and_flags_no_burst(rng):
    z = np.sqrt(2) * np.sin(np.arange(60) / 4)[:, None] + rng.normal(0, 0.15, (60, 20))
    lengths = range(FEWEST_VALUES - 5, 60, 2)
    used = [fit_series(*arguments(z[:n])) is not None for n in lengths]
    assert used == [n >= FEWEST_VALUES for n in lengths]
    rates = [np.mean(np.abs(predict(z[:n]).residuals) > CUTOFF) for n in lengths]
    # Three times alpha: four standard errors above it, for the 500 cells of the shortest.
    assert max(rates) < 0.03


@pytest.mark.parametrize("length", [1, 2, 3, 4, 6, 12, 60])
def test_many_short_series_are_flagged_at_the_rate_alpha_at_most(length, rng):
    z = autoregression(rng, length, 1200 // length)
    flagged = np.count_nonzero(np.abs(predict(z, length).residuals) > CUTOFF)
    assert flagged <= stats.binom.isf(0.001, 1200, 0.01)
