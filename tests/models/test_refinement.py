import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from centralnorm.models.interface import Prediction
from centralnorm.models.refinement import Features, Row, fit_center, fit_refinement, rescaling

N = 3000


def refine(z, groups=None):
    """Refine a standard normal law of each cell. Return the refinement and its prediction."""
    first = Prediction.around(z, np.zeros(z.shape), np.ones(z.shape))
    row = Row(z, np.zeros((len(z), 0)), np.arange(0), groups)
    sizes = [] if groups is None else [groups.max() + 1]
    everything = np.ones(z.shape[1], dtype=bool)
    refinement = fit_refinement(z, first, row, ~everything, everything, sizes)
    return refinement, refinement.apply(z, first, row)


def test_a_law_that_is_right_is_left_alone(rng):
    refinement, _ = refine(rng.normal(size=(N, 3)))
    assert refinement.is_identity


def test_a_parabola_moves_the_centre(rng):
    x = rng.uniform(-2, 2, N)
    curve = 0.7 * x**2 - 1
    _, law = refine(np.c_[x, curve + rng.normal(0, 0.3, N)])
    assert_allclose(law.center[:, 1], curve, atol=0.05)


def test_a_funnel_stretches_the_scale(rng):
    x = rng.uniform(-2, 2, N)
    scale = np.exp(0.4 * x)
    _, law = refine(np.c_[x, scale * rng.normal(size=N)])
    assert_allclose(law.scale[:, 1], scale, rtol=0.15)


def test_groups_get_their_own_centre_and_scale(rng):
    codes = np.arange(N) % 3
    center, scale = np.array([-1, 0, 1])[codes], np.array([0.5, 1, 2])[codes]
    _, law = refine(rng.normal(center, scale)[:, None], codes[:, None])
    # Random effects are contrasts: the level that all groups share is the cell model's to fit.
    assert_allclose(np.diff(law.center[:3, 0]), 1, atol=0.15)
    assert_allclose(law.scale[:, 0], scale, rtol=0.15)


def test_the_regression_of_the_centre_resists_outliers_and_gaps(rng):
    x = rng.normal(size=(N, 1))
    y = 2 * x + rng.normal(size=(N, 1))
    y[:150], y[150:500] = 1000, np.nan
    fit, _ = fit_center(y, np.ones(y.shape), Features((x,), x[:, :0], np.arange(0)), None, [])
    assert_allclose(fit.coefficients, [[0, 2]], atol=0.1)


def test_rescaling_restores_the_scale_and_allows_for_the_coefficients():
    normal = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)[:, None]
    assert rescaling(normal, normal / 2, np.array([100])) == pytest.approx(0.5 / 0.9, rel=0.01)
    assert rescaling(normal, normal * np.nan, np.array([0])) == 1


@pytest.mark.parametrize("slope", [0, 0.02, 0.04, 0.06, 0.1, 0.2, 0.4, 0.6])
def test_clean_cells_are_flagged_at_the_rate_alpha_however_uneven_the_spread(slope, rng):
    x = rng.uniform(-2, 2, N)
    _, law = refine(np.c_[x, np.exp(slope * x) * rng.normal(size=N)])
    flagged = np.count_nonzero(np.abs(law.residuals[:, 1]) > stats.norm.isf(0.005))
    assert flagged <= stats.binom.isf(0.001, N, 0.01)
