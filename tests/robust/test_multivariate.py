import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from centralnorm.robust import pairs
from centralnorm.robust.gaussian import Normal, conditionals
from centralnorm.robust.mcd import reweighted_mcd

COVARIANCE = 0.7 ** np.abs(np.subtract.outer(np.arange(4), np.arange(4)))


def normal_rows(n):
    return np.random.default_rng(0).multivariate_normal(np.zeros(4), COVARIANCE, n)


def test_conditionals_match_the_schur_complement():
    table = normal_rows(16)
    hidden = (np.arange(16)[:, None] >> np.arange(4)) % 2 == 1  # every pattern
    law = conditionals(table, hidden, Normal.of(COVARIANCE))
    for i, j in np.ndindex(table.shape):
        given = np.flatnonzero(~hidden[i] & (np.arange(4) != j))
        slopes = np.linalg.solve(COVARIANCE[np.ix_(given, given)], COVARIANCE[given, j])
        assert law.mean[i, j] == pytest.approx(slopes @ table[i, given])
        assert law.variance[i, j] == pytest.approx(1 - slopes @ COVARIANCE[given, j])


def test_deviance_is_the_likelihood_of_the_visible_cells():
    row, hidden = normal_rows(1), np.array([[True, False, True, False]])
    visible = stats.multivariate_normal(cov=COVARIANCE[1::2, 1::2]).logpdf(row[0, 1::2])
    constant = 2 * np.log(2 * np.pi) + np.linalg.slogdet(COVARIANCE).logabsdet
    law = conditionals(row, hidden, Normal.of(COVARIANCE))
    assert law.deviance[0] + constant == pytest.approx(-2 * visible)


def test_mcd_finds_the_normal_behind_a_quarter_of_outliers():
    table = normal_rows(4000)
    table[:1000] += [6, -6, 6, -6]
    center, covariance = reweighted_mcd(table, 2002)
    assert_allclose(center, 0, atol=0.06)
    assert_allclose(covariance, COVARIANCE, atol=0.1)


def test_correlation_and_slope_resist_outliers_and_gaps():
    a, b = normal_rows(4000).T[:2, None].copy()
    a[:, :200], b[:, :200], a[:, 200:400] = 2.5, -2.5, np.nan
    assert pairs.correlation(a, b, 0.01) == pytest.approx(0.7, abs=0.03)
    assert pairs.slope(a, b, 0.01) == pytest.approx(0.7, abs=0.05)


def test_rows_with_any_number_of_hidden_cells_get_the_textbook_law():
    rng, d = np.random.default_rng(0), 24
    covariance = 0.8 ** np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    table = rng.normal(size=(d + 1, d))
    hidden = rng.permuted(np.arange(d) < np.arange(d + 1)[:, None], axis=1)
    uncertainty, expected = np.zeros((2, d, d))
    law = conditionals(table, hidden, Normal.of(covariance), hidden_covariance=uncertainty)
    for i, (row, seen) in enumerate(zip(table, ~hidden, strict=True)):
        part = covariance[np.ix_(seen, seen)]
        expected += covariance - covariance[:, seen] @ np.linalg.solve(part, covariance[seen])
        logs = np.linalg.slogdet(part).logabsdet - np.linalg.slogdet(covariance).logabsdet
        assert law.deviance[i] == pytest.approx(row[seen] @ np.linalg.solve(part, row[seen]) + logs)
        for j in range(d):
            given = seen & (np.arange(d) != j)
            slopes = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given, j])
            assert law.mean[i, j] == pytest.approx(slopes @ row[given])
            assert law.variance[i, j] == pytest.approx(1 - slopes @ covariance[given, j])
    assert_allclose(uncertainty, expected, atol=1e-10)


@pytest.mark.parametrize("skip_missing", [False, True])
def test_rows_that_share_a_pattern_get_what_each_would_get_alone(skip_missing):
    rng, d = np.random.default_rng(0), 24
    normal = Normal.of(0.8 ** np.abs(np.subtract.outer(np.arange(d), np.arange(d))))
    patterns = rng.random((80, d)) < rng.random((80, 1))
    hidden = patterns[rng.integers(80, size=300)]
    table = np.where(hidden & (rng.random(hidden.shape) < 0.8), np.nan, rng.normal(size=(300, d)))
    total, expected = np.zeros((2, d, d))
    law = conditionals(table, hidden, normal, hidden_covariance=total, skip_missing=skip_missing)
    for i in range(len(table)):
        alone = conditionals(table[[i]], hidden[[i]], normal, hidden_covariance=expected)
        cells = ~(np.isnan(table[i]) & skip_missing)
        assert_allclose(law.mean[i], alone.mean[0], atol=1e-10)
        assert_allclose(law.variance[i, cells], alone.variance[0, cells])
        assert law.deviance[i] == pytest.approx(alone.deviance[0])
    assert_allclose(total, expected, atol=1e-9)
