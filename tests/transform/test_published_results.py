"""Results printed in the paper, or computed by R's cellWise 2.5.3 or by SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from centralnorm import RobustPowerTransformer


@pytest.mark.parametrize("rectify", ["quartile", "cellwise"])
@pytest.mark.parametrize(("estimator", "paper"), [("ml", [-0.11, 0.83]), ("rewml", [0.84, 0.09])])
def test_topgear_lambdas(topgear, estimator, paper, rectify):
    transformer = RobustPowerTransformer("box-cox", estimator=estimator, rectify=rectify)
    assert_allclose(transformer.fit(topgear[["MPG", "Weight"]]).lambdas_, paper, atol=0.005)


@pytest.mark.parametrize(("estimator", "share"), [("rewml", 0.024), ("ml", 0.005)])
def test_share_of_outlying_glass_cells(glass, estimator, share):
    transformed = RobustPowerTransformer(estimator=estimator).fit_transform(glass)
    assert np.mean(np.abs(transformed) > 2.576) == pytest.approx(share, abs=0.002)


def test_red_blocks_of_glass(glass):
    """A block is five wavelengths or more at which most of its rows are too high."""
    red = RobustPowerTransformer().fit_transform(glass) > 2.576
    masked = RobustPowerTransformer(estimator="ml").fit_transform(glass) > 2.576
    for first, last in (22, 30), (57, 63), (74, 76), (143, 180):
        rows = slice(first - 1, last)
        assert np.sum(red[rows].mean(axis=0) > 0.5) >= 5, rows
        assert red[rows].sum() > 2 * masked[rows].sum(), rows


@pytest.mark.parametrize(
    ("case", "data", "options"),
    [
        ("topgear_box_cox", "topgear", {"method": "box-cox"}),
        ("topgear_box_cox_ml", "topgear", {"method": "box-cox", "estimator": "ml"}),
        ("topgear_yeo_johnson", "topgear", {}),
        ("glass_yeo_johnson", "glass", {}),
        ("dposs_j_yeo_johnson", "dposs", {}),
    ],
)
def test_agreement_with_cellwise(request, reference, case, data, options):
    expected = reference("transform")[1][case]
    table = request.getfixturevalue(data)[expected["columns"]]
    transformer = RobustPowerTransformer(rectify="cellwise", standardize=False, **options)
    transformed = transformer.set_output(transform="pandas").fit_transform(table)
    kept = transformed.where(transformer.weights(table) == 1)
    agrees = np.abs(transformer.lambdas_ - expected["lambda"]) < 1e-3
    assert agrees.mean() >= 0.98
    assert_allclose(kept.count()[agrees], np.array(expected["n_kept"])[agrees])
    assert_allclose(kept.mean()[agrees], np.array(expected["mean"])[agrees], atol=1e-3)
    assert_allclose(kept.std()[agrees], np.array(expected["std"])[agrees], atol=1e-3)


@pytest.mark.parametrize("n", [50, 20_000])
@pytest.mark.parametrize(
    ("method", "scipy"), [("box-cox", stats.boxcox), ("yeo-johnson", stats.yeojohnson)]
)
@pytest.mark.parametrize("law", [stats.lognorm(1), stats.gamma(2, scale=50), stats.beta(8, 2)])
def test_plain_maximum_likelihood_agrees_with_scipy(law, method, scipy, n):
    values = law.rvs(n, random_state=0)
    expected, lmbda = scipy(values)
    transformer = RobustPowerTransformer(method, estimator="ml", prestandardize=False)
    assert_allclose(
        transformer.fit_transform(values[:, None])[:, 0], stats.zscore(expected), atol=1e-4
    )
    assert transformer.lambdas_[0] == pytest.approx(lmbda, abs=1e-4)
