import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from centralnorm.robust import tanh

Z = np.linspace(-5, 5, 1000)


def test_the_loss_is_least_squares_in_the_centre_and_flat_at_the_published_height():
    assert_allclose(tanh.rho(np.array([1.0, -1.5, 4, -9])), [0.5, 1.125, 3.7622, 3.7622], rtol=1e-4)


def test_psi_is_the_slope_of_the_loss_and_the_weight_is_its_share():
    assert_allclose(tanh.psi(Z), (tanh.rho(Z + 1e-6) - tanh.rho(Z - 1e-6)) / 2e-6, atol=1e-5)
    assert_allclose(tanh.weight(Z) * Z, tanh.psi(Z), atol=1e-6)
    assert_array_equal(tanh.weight(np.array([0, np.nan, np.inf])), [1, 0, 0])


def test_the_m_scale_solves_its_equation_and_skips_gaps():
    values = np.random.default_rng(0).standard_cauchy(200)
    root = brentq(lambda s: tanh.rho(values / (0.3473 * s)).mean() - 3.7622 / 2, 0.1, 10)
    assert tanh.m_scale(np.r_[values, np.nan]) == pytest.approx(root, rel=1e-4)


def test_the_m_scale_of_a_normal_and_of_mostly_zeros():
    normal = np.random.default_rng(0).normal(0, 3, 20_000)
    assert_allclose(tanh.m_scale(np.array([normal, normal * (normal > 1)])), [3, 0], rtol=0.03)
