import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from centralnorm.models.regression import apply_linear, fit_groups, fit_linear


def test_a_strong_fit_is_weighted_least_squares(rng):
    own, shared = rng.normal(size=(2000, 1)), rng.normal(size=(2000, 2))
    target = 1 + 2 * own + shared @ [[-1], [0.5]] + 0.1 * rng.normal(size=(2000, 1))
    weights = rng.uniform(0.2, 1, (2000, 1))
    design = np.c_[np.ones(2000), own, shared]
    expected = np.linalg.lstsq(design * weights**0.5, target * weights**0.5)[0]
    fit = fit_linear([own], shared, np.array([-1, -1]), target, weights)
    # The ridge of half a row shrinks the slopes by 1 / 4000.
    assert_allclose(fit.coefficients, expected.T, rtol=1e-3)
    assert_allclose(apply_linear([own], shared, expected.T), design @ expected)
    assert fit.freedom == pytest.approx([3], abs=0.01)


def test_a_column_is_not_regressed_on_itself(rng):
    table = rng.normal(size=(500, 1)) + 0.3 * rng.normal(size=(500, 3))
    slopes = fit_linear([], table, np.arange(3), table, np.ones((500, 3))).coefficients[:, 1:]
    assert ((slopes == 0) == np.eye(3)).all()


def test_cells_of_weight_zero_have_no_influence(rng):
    x = rng.normal(size=(200, 1))
    target = np.r_[3 * x[:150], np.full((50, 1), 1e6)]
    fit = fit_linear([x], x[:, :0], np.arange(0), target, 1.0 * (target < 1e6))
    assert_allclose(fit.coefficients, [[0, 3]], atol=0.02)


def test_noise_gets_a_fit_in_under_one_column_in_a_hundred(rng):
    noise, weights = rng.normal(size=(100, 2000)), np.ones((100, 2000))
    linear = fit_linear([], rng.normal(size=(100, 4)), np.full(4, -1), noise, weights)
    assert linear.coefficients.any(axis=1).mean() < 0.01
    assert fit_groups(np.arange(100) % 5, 5, noise, weights).effects.any(axis=0).mean() < 0.01


def test_balanced_groups_are_shrunk_by_one_minus_the_reciprocal_of_f(rng):
    by_group = rng.normal(size=(8, 1)) + rng.normal(size=(8, 10))
    fit = fit_groups(np.arange(80) // 10, 8, by_group.reshape(-1, 1), np.ones((80, 1)))
    factor = 1 - 1 / stats.f_oneway(*by_group).statistic
    assert_allclose(fit.reliability, factor)
    assert_allclose(fit.effects[:, 0], factor * (by_group.mean(axis=1) - by_group.mean()))


def test_an_empty_category_and_an_empty_column_get_no_effect():
    codes = np.arange(40) % 2
    target = np.c_[codes, codes].astype(float)
    fit = fit_groups(codes, 3, target, np.tile([1.0, 0.0], (40, 1)))
    assert_allclose(fit.effects, [[-0.5, 0], [0.5, 0], [0, 0]])
    assert_allclose(fit.explained_share, [1, 0])


def test_effects_grow_with_the_signal_and_switch_on_within_the_noise(rng):
    codes = np.arange(400) % 4
    noise = rng.normal(size=(100, 4))
    noise = (noise - noise.mean(axis=0)).reshape(-1, 1)
    signals = np.linspace(0, 1, 101)
    target = noise + np.outer(np.array([-1, -1, 1, 1])[codes], signals)
    effects = fit_groups(codes, 4, target, np.ones(target.shape)).effects[3]
    assert effects[0] == 0
    assert effects[-1] == pytest.approx(1, abs=0.02)
    # The one jump is under two standard errors of a group's mean.
    assert 0 <= np.diff(effects).min() <= np.diff(effects).max() < 0.2
