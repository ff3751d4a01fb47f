import numpy as np
import pytest

from centralnorm.margins.pooling import Lambdas, Prior
from centralnorm.margins.table import fit_margins


def lambdas(table, may_pool):
    return fit_margins(table, "auto", 0.01, None, may_pool=may_pool).lambdas


def test_the_prior_is_the_spread_of_the_estimates_less_their_noise():
    rng = np.random.default_rng(0)
    estimates = rng.normal(0.5, 0.4, 20_000) + rng.normal(0, 0.3, 20_000)
    prior = Prior.fit(Lambdas(np.ones(20_000, dtype=bool), estimates, np.full(20_000, 0.3)))
    assert prior.means[1] == pytest.approx(0.5, abs=0.02)
    assert prior.variances.tolist() == [np.inf, pytest.approx(0.4**2, rel=0.1)]


def test_lognormal_columns_all_get_nearly_the_logarithm():
    table = np.random.default_rng(0).lognormal(size=(20, 400))
    assert np.std(lambdas(table, False)) > 0.25
    assert np.quantile(np.abs(lambdas(table, True)), 0.95) < 0.15


def test_columns_that_truly_differ_keep_their_shapes():
    rng = np.random.default_rng(0)
    true = np.linspace(-1, 1, 400)
    table = (1 + true * rng.normal(0, 0.3, (300, 400)).clip(-0.99, 0.99)) ** (1 / true)
    assert np.polyfit(true, lambdas(table, True), 1)[0] > 0.7


def test_a_table_with_more_rows_than_columns_is_not_pooled():
    table = np.random.default_rng(0).lognormal(size=(50, 40))
    assert lambdas(table, True).tolist() == lambdas(table, False).tolist()


def test_small_counts_with_gaps_get_finite_z_scores():
    rng = np.random.default_rng(0)
    table = rng.poisson(rng.lognormal(0, 1.5, 300), (65, 300)).cumsum(axis=0) // 40 * 1.0
    table[rng.random(table.shape) < np.linspace(-0.5, 0.9, 300)] = np.nan
    z = fit_margins(table, "auto", 0.01, None, may_pool=True).z_scores(table)
    assert np.isfinite(z[~np.isnan(table)]).all()


def test_empty_tied_and_absurd_columns_do_no_harm():
    rng = np.random.default_rng(0)
    table = rng.lognormal(size=(12, 60))
    table[:, 0], table[:, 1], table[:, 2] = np.nan, 7, 10 ** rng.uniform(-150, 150, 12)
    z = fit_margins(table, "auto", 0.01, None, may_pool=True).z_scores(table)
    assert np.isfinite(z[:, 1:]).all()
