import numpy as np
import pytest
from numpy.testing import assert_allclose

from centralnorm.models import neighbours
from centralnorm.models.neighbours import LEAST_CORRELATION, Neighbours, find_neighbours


def find(table):
    return find_neighbours(table, np.where(np.abs(table) < 2.576, table, np.nan), 0.01, None)


def correlated(rng, correlations):
    """Return a standard normal column, and others that have these correlations with it."""
    first, rho = rng.normal(size=(4000, 1)), np.array(correlations)
    return np.c_[first, rho * first + np.sqrt(1 - rho**2) * rng.normal(size=(4000, len(rho)))]


def test_neighbours_come_strongest_first_with_their_correlations_and_slopes(rng):
    found = find(correlated(rng, [0.7, 0.1, -0.9]))
    of_first = slice(found.starts[0], found.starts[1])
    assert found.columns[of_first].tolist() == [3, 1]
    assert_allclose(found.weights[of_first], [0.9, 0.7], atol=0.04)
    assert_allclose(found.slopes[of_first], [-0.9, 0.7], atol=0.05)
    assert found.starts[2] == found.starts[3]


def test_a_column_becomes_a_neighbour_once_as_its_correlation_grows():
    correlations = np.linspace(0.3, 0.7, 17)
    tables = (correlated(np.random.default_rng(0), [rho]) for rho in correlations)
    linked = [len(find(table).columns) > 0 for table in tables]
    assert linked == sorted(linked)
    assert correlations[linked.index(True)] == pytest.approx(LEAST_CORRELATION, abs=0.06)


def test_the_shortlist_finds_the_blocks_of_a_table(rng, monkeypatch):
    monkeypatch.setattr(neighbours, "MOST_PAIR_CELLS", 0)
    table = 0.9 * rng.normal(size=(300, 10)).repeat(3, axis=1) + rng.normal(0, 0.44, (300, 30))
    found = find(table)
    assert (np.diff(found.starts) == 2).all()
    assert (found.columns // 3 == np.arange(60) // 6).all()


def test_weighted_sums_skip_missing_neighbours():
    links = Neighbours(
        np.array([0, 2, 2, 2]), np.array([1, 2]), np.array([0.9, 0.6]), np.array([2.0, -1])
    )
    sums, weights = links.weighted_sums(np.array([[5, 1, 2], [5, np.nan, 2]]))
    assert_allclose(sums, [[1.8 - 1.2, 0, 0], [-1.2, 0, 0]])
    assert_allclose(weights, [[1.5, 0, 0], [0.6, 0, 0]])


def test_a_link_to_a_column_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="indices"):
        Neighbours(np.array([0, 1, 1]), np.array([2]), np.ones(1), np.ones(1)).check()
