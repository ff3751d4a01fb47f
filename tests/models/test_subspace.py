import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from centralnorm.models.subspace import (
    Subspace,
    classical_pca,
    enough_components,
    orthogonal_cutoff,
    robust_axes,
    support_size,
)

#: The line through (1, 0) with the slope 4 / 3.
LINE = Subspace(np.array([1.0, 0]), np.array([[0.6, 0.8]]))


def test_a_row_is_split_into_its_score_and_its_distance():
    row = np.array([[1 + 3 - 1.6, 4 + 1.2]])  # 5 along the line, and 2 across
    assert_allclose(LINE.scores(row), [[5]])
    assert_allclose(LINE.project(row), [[4, 4]])
    assert_allclose(LINE.distances(row), [2])


def test_refilling_moves_only_the_doubtful_cells_onto_the_subspace():
    table, doubtful = np.array([[4.0, -9], [4, -9]]), np.array([[False, True], [False, False]])
    assert_allclose(LINE.refill(table, doubtful, 60), [[4, 4], [4, -9]])


@pytest.mark.parametrize("shape", [(50, 6), (6, 50)])
def test_classical_pca_is_the_singular_value_decomposition(shape, rng):
    table = rng.normal(size=shape)
    _, singular, axes = linalg.svd(table - table.mean(axis=0))
    subspace, variances = classical_pca(table, 2)
    assert_allclose(variances, singular[: len(table) - 1] ** 2 / (len(table) - 1))
    assert_allclose(np.abs(subspace.components @ axes[:2].T), np.eye(2), atol=1e-8)


def test_the_support_runs_from_half_of_the_rows_to_all():
    assert [support_size(100, 3, coverage) for coverage in (0.5, 0.75, 1)] == [52, 76, 100]


@pytest.mark.parametrize(
    ("shares", "expected"),
    [([0.85, 0.1, 0.05], 1), ([0.5, 0.35, 0.1, 0.05], 2), ([0.5, 0.5], 1), ([0.02] * 50, 10)],
)
def test_enough_components_explain_four_fifths_and_leave_one_out(shares, expected):
    assert enough_components(np.array(shares)) == expected


def test_robust_axes_ignore_good_leverage_rows(rng):
    table = rng.normal(size=(3000, 3)) * [1, 3, 0]
    table[:600] += [30, 30, 0]
    subspace, variances = robust_axes(Subspace(np.zeros(3), np.eye(3)[:2]), table, 0.5)
    assert_allclose(subspace.center, 0, atol=0.15)
    assert_allclose(subspace.components, [[0, 1, 0], [1, 0, 0]], atol=0.05)
    # The outliers widen the reweighting's cutoff, so its factor for trimming 2.5% is not needed.
    factor = 0.975 / stats.chi2.cdf(stats.chi2.ppf(0.975, 2), 4)
    assert_allclose(variances, factor * table[600:, [1, 0]].var(axis=0), rtol=0.05)


def test_the_orthogonal_cutoff_of_normal_noise_is_the_quantile_of_chi():
    distances = stats.chi.ppf((np.arange(2000) + 0.5) / 2000, 8)
    assert orthogonal_cutoff(distances, 1001, 0.01) == pytest.approx(
        stats.chi.isf(0.01, 8), rel=0.03
    )
