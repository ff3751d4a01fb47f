import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import fminbound
from scipy.stats import yeojohnson_llf

from centralnorm.transform.families import YEO_JOHNSON
from centralnorm.transform.likelihood import Likelihood
from centralnorm.transform.optimize import brent, halley
from centralnorm.transform.sample import Sample

SHIFTS = np.linspace(-6, 8, 29)
LOW, HIGH = np.full(29, -4.0), np.full(29, 6.0)


def test_brent_ends_in_the_same_local_minimum_as_scipy():
    def bumpy(x, shift):
        return np.abs(x - shift) / 4 + np.sin(3 * x + shift)

    expected = [fminbound(bumpy, -4, 6, args=(shift,), xtol=1e-4) for shift in SHIFTS]
    found = brent(lambda x, which: bumpy(x, SHIFTS[which]), LOW, HIGH)
    assert_allclose(found, expected, atol=1e-4)  # the tolerance of both searches


def test_halley_survives_a_function_on_which_newtons_steps_diverge():
    def derivatives(x, which):
        gap = x - SHIFTS[which]
        return np.arctan(gap), 1 / (1 + gap**2), -2 * gap / (1 + gap**2) ** 2

    assert_allclose(halley(derivatives, np.ones(29), LOW, HIGH), SHIFTS.clip(-4, 6), atol=1e-6)


@pytest.mark.parametrize("shift", [-9, -1.5, 0.3, 9])
@pytest.mark.parametrize("lambda_", [-1.0, 0.0, 0.7, 2.0])
def test_the_likelihoods_derivatives_agree_with_differences_of_scipys(shift, lambda_):
    values = np.sort(np.random.default_rng(0).gamma(2, size=(3, 50))) + shift + np.c_[[0, 0.5, 1]]
    sample = Sample.of(YEO_JOHNSON, values, YEO_JOHNSON.to_logs(values))
    likelihood = Likelihood.of(sample, sample.logs[:, 2], sample.logs[:, -4])
    slope, curvature, _ = likelihood.derivatives(np.full(1, lambda_), np.array([1]))
    step, kept = 1e-3, values[1, 2:-3]
    left, middle, right = (-yeojohnson_llf(lambda_ + i * step, kept) / 45 for i in (-1, 0, 1))
    assert_allclose(slope, (right - left) / (2 * step), atol=1e-6)
    assert_allclose(curvature, (right - 2 * middle + left) / step**2, rtol=1e-2)
    _, (below, above), third = zip(
        *(likelihood.derivatives(np.full(1, lambda_ + d), np.array([1])) for d in (0.09, 0.11)),
        strict=True,
    )
    assert_allclose(np.mean(third), (above - below) / 0.02, rtol=1e-2, atol=1e-6)
