import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import fminbound

from centralnorm.transform.optimize import brent, newton

SHIFTS = np.linspace(-6, 8, 29)
LOW, HIGH = np.full(29, -4.0), np.full(29, 6.0)


def test_brent_ends_in_the_same_local_minimum_as_scipy():
    def bumpy(x, shift):
        return np.abs(x - shift) / 4 + np.sin(3 * x + shift)

    expected = [fminbound(bumpy, -4, 6, args=(shift,), xtol=1e-4) for shift in SHIFTS]
    found = brent(lambda x, which: bumpy(x, SHIFTS[which]), LOW, HIGH)
    assert_allclose(found, expected, atol=1e-4)  # the tolerance of both searches


def test_newton_survives_a_function_on_which_plain_steps_diverge():
    def derivatives(x, which):
        return np.arctan(x - SHIFTS[which]), 1 / (1 + (x - SHIFTS[which]) ** 2)

    assert_allclose(newton(derivatives, np.ones(29), LOW, HIGH), SHIFTS.clip(-4, 6), atol=1e-6)
