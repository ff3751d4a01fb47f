import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from centralnorm.transform import box_cox, inverse_box_cox, inverse_yeo_johnson, yeo_johnson

POSITIVE = np.geomspace(0.1, 10, 41)
SIGNED = np.linspace(-5, 5, 41)
LAMBDAS = st.sampled_from([0, 1, 2, 1e-12, 2 - 1e-12]) | st.floats(-4, 6)


@given(LAMBDAS)
def test_transforms_agree_with_scipy(lmbda):
    assert_allclose(box_cox(POSITIVE, lmbda), special.boxcox(POSITIVE, lmbda), rtol=1e-10)
    assert_allclose(yeo_johnson(SIGNED, lmbda), stats.yeojohnson(SIGNED, lmbda), rtol=1e-10)


@given(LAMBDAS)
def test_inverses_undo_the_transforms(lmbda):
    assert_allclose(inverse_box_cox(box_cox(POSITIVE, lmbda), lmbda), POSITIVE)
    assert_allclose(inverse_yeo_johnson(yeo_johnson(SIGNED, lmbda), lmbda), SIGNED)


def test_inverses_give_the_limit_beyond_the_range():
    assert inverse_box_cox(2, -1) == np.inf
    assert inverse_box_cox(-2, 1) == 0
    assert inverse_yeo_johnson(-2, 3) == -np.inf


@pytest.mark.parametrize("transform", [box_cox, yeo_johnson])
@given(lmbda=LAMBDAS, bend=st.floats(0.5, 2))
def test_rectified_transform_and_its_slope_are_continuous(transform, lmbda, bend):
    step = 1e-6
    left, middle, right = transform([bend - step, bend, bend + step], lmbda, bend=bend)
    assert middle == pytest.approx(transform(bend, lmbda))
    assert right - middle == pytest.approx(middle - left, rel=1e-4)


@pytest.mark.parametrize(("lmbda", "straight"), [(-1, SIGNED > 0.5), (3, SIGNED < 0.5)])
def test_rectification_straightens_the_bounded_tail_only(lmbda, straight):
    rectified = yeo_johnson(SIGNED, lmbda, bend=0.5)
    assert_allclose(np.diff(rectified[straight]), 0.25 * 1.5 ** (lmbda - 1))
    assert_allclose(rectified[~straight], stats.yeojohnson(SIGNED[~straight], lmbda))


def test_box_cox_refuses_zero():
    with pytest.raises(ValueError, match="positive"):
        box_cox([0, 1], 1)
