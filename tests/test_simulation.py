"""The paper's studies. Expected values are its claims, or come from SciPy."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn.preprocessing import PowerTransformer

from centralnorm.simulation import bias_and_mse, make_samples, paper_estimators, sensitivity_curves

NORMAL_MODELS = [("yeo-johnson", 0.5), ("yeo-johnson", 1), ("yeo-johnson", 1.5), ("box-cox", 0)]
MODELS = [*NORMAL_MODELS, ("box-cox", 1)]
CURVE_MODELS = [("yeo-johnson", 1), ("box-cox", 0)]
SCIPY_TRANSFORMS = {"yeo-johnson": stats.yeojohnson, "box-cox": stats.boxcox}
SMALL = {"n_values": 30, "n_replications": 5, "progress": False}


def only(method, *names):
    return {name: paper_estimators(method)[name] for name in names}


@cache
def mse(name, method, lmbda, share):
    return bias_and_mse(method, lmbda, shares=share, estimators=only(method, name))["mse"].item()


def curve(name, method, lmbda, positions, **options):
    estimators = {name: paper_estimators(method)[name].set_params(**options)}
    curves = sensitivity_curves(method, lmbda, positions=positions, estimators=estimators)
    return curves["sensitivity"].to_numpy()


@pytest.mark.parametrize(("method", "lmbda"), NORMAL_MODELS)
def test_the_true_transform_makes_clean_samples_standard_normal(method, lmbda):
    samples = make_samples(method, lmbda).ravel()
    assert stats.kstest(SCIPY_TRANSFORMS[method](samples, lmbda), "norm").pvalue > 0.01


def test_box_cox_with_lambda_one_draws_from_the_truncated_normal():
    samples = make_samples("box-cox", 1).ravel()
    law = stats.truncnorm(-2.97, 2.97, loc=1, scale=1 / 3)
    assert 0.01 <= samples.min() < samples.max() <= 1.99
    assert stats.kstest(samples, law.cdf).pvalue > 0.01


@pytest.mark.parametrize(("method", "lmbda"), MODELS)
def test_outliers_replace_their_share_on_the_side_of_the_long_tail(method, lmbda):
    samples = make_samples(method, lmbda, share=0.15, position=6)
    outliers = SCIPY_TRANSFORMS[method](samples[:15].ravel(), lmbda)
    assert_allclose(outliers, 6 if lmbda <= 1 else -6)
    assert_array_equal(samples[15:], make_samples(method, lmbda)[15:])


def test_bias_and_mse_are_those_of_scipys_estimates():
    samples = make_samples("box-cox", 0, share=0.1, n_values=30, n_replications=5)
    errors = np.array([stats.boxcox_normmax(sample, method="mle") for sample in samples.T])
    estimators = {"ours": paper_estimators("box-cox")["ML"], "theirs": PowerTransformer("box-cox")}
    results = bias_and_mse("box-cox", 0, shares=0.1, estimators=estimators, **SMALL)
    assert_allclose(results[["bias", "mse"]], [[errors.mean(), (errors**2).mean()]] * 2, atol=1e-5)


def test_the_result_has_a_line_for_each_setting_and_estimator():
    estimators = only("box-cox", "ML", "RewML")
    results = bias_and_mse("box-cox", [0, 1], positions=[6, 10], estimators=estimators, **SMALL)
    assert list(results) == ["lmbda", "share", "position", "estimator", "bias", "mse"]
    assert len(results.iloc[:, :4].drop_duplicates()) == len(results) == 2 * 4 * 2 * 2


@pytest.mark.slow
def test_the_seed_alone_decides_the_result():
    def run(**options):
        return bias_and_mse("box-cox", 0, estimators=only("box-cox", "RewML"), **SMALL, **options)

    pd.testing.assert_frame_equal(run(n_jobs=2), run())
    assert run(shares=0.1)["mse"].item() == run()["mse"][2]
    assert run(shares=0.1, random_state=1)["mse"].item() != run()["mse"][2]


@pytest.mark.parametrize("random_state", [None, np.random.RandomState(0)])
def test_settings_share_their_draws_without_a_seed_too(random_state):
    options = {"estimators": only("box-cox", "ML"), "random_state": random_state}
    assert bias_and_mse("box-cox", [0, 0], shares=0, **options, **SMALL)["mse"].nunique() == 1


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, True, True), (True, False, False), (False, True, False)],
)
def test_the_progress_bar_shows_on_a_terminal_only(terminal, progress, shown, monkeypatch, capsys):
    monkeypatch.setattr("rich.console.Console.is_terminal", terminal)
    monkeypatch.setenv("TERM", "xterm")
    bias_and_mse("box-cox", 0, estimators=only("box-cox", "ML"), progress=progress)
    printed = capsys.readouterr()
    assert ("Simulating" in printed.err) == shown
    assert not printed.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "auto"}, "method must be one of"),
        ({"method": "box-cox", "lambdas": 0.5}, "lambda must be one of 0, 1"),
        ({"lambdas": [1, 3]}, "lambda must be a number from 0 to 2"),
        ({"lambdas": []}, "lambdas must be a number or a list"),
        ({"shares": 10}, "share must be a number from 0 to 0.5"),
        ({"positions": np.nan}, "position must be a number"),
        ({"n_values": 4}, "n_values must be a whole number"),
        ({"n_replications": 0}, "n_replications must be a whole number"),
        ({"estimators": ["ML"]}, "estimators must be a dict"),
    ],
)
def test_a_bad_setting_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        bias_and_mse(**{"method": "yeo-johnson", "lambdas": 1} | options)


def test_a_position_beyond_the_range_of_box_cox_is_refused():
    with pytest.raises(ValueError, match="position must be a number above -1"):
        sensitivity_curves("box-cox", 1, positions=[-1])


def test_the_sensitivity_of_ml_is_that_of_scipy():
    clean = stats.norm.ppf(np.arange(1, 100) / 100)
    shifts = [stats.yeojohnson_normmax(np.append(clean, z)) - 1 for z in (-4, 0.5, 10)]
    assert_allclose(curve("ML", "yeo-johnson", 1, [-4, 0.5, 10]), 100 * np.array(shifts), atol=1e-3)


@pytest.mark.parametrize(("method", "lmbda"), MODELS)
def test_mtl_maximizes_scipys_likelihood_of_the_best_window(method, lmbda):
    sample = np.sort(make_samples(method, lmbda, share=0.1, n_values=20, n_replications=1), axis=0)
    likelihood = stats.boxcox_llf if method == "box-cox" else stats.yeojohnson_llf
    windows = [sample[start : start + 18, 0] for start in range(3)]
    fits = [optimize.minimize_scalar(lambda at, w=w: -likelihood(at, w)) for w in windows]
    best = min(fits, key=lambda fit: fit.fun)
    assert_allclose(paper_estimators(method)["MTL90"].fit(sample).lambdas_, best.x, atol=1e-3)


def test_rewml_sensitivity_returns_to_zero():
    assert_allclose(curve("RewML", "yeo-johnson", 1, [-100, -10, -4, 4, 10, 100]), 0, atol=1e-3)


def test_rewml_sensitivity_returns_to_zero_for_box_cox_as_in_r():
    far = curve("RewML", "box-cox", 0, [-100, -10, -4, 4, 10, 100], rectify="cellwise")
    assert_allclose(far, 0, atol=1e-3)


@pytest.mark.parametrize("position", [-100, -10, -4, 4, 10, 100])
def test_a_far_value_leaves_rewml_at_the_true_box_cox_lambda(position):
    logs = np.append(stats.norm.ppf(np.arange(1, 100) / 100), position)
    fitted = paper_estimators("box-cox")["RewML"].fit(np.exp(logs)[:, None])
    assert_allclose(fitted.lambdas_, 0, atol=1e-5)


def test_rewml_sensitivity_follows_ml_in_the_centre():
    rewml, ml = (curve(name, "yeo-johnson", 1, [-2, -1, 0.5, 2]) for name in ("RewML", "ML"))
    assert_allclose(rewml, ml, atol=1e-3)


@pytest.mark.parametrize("name", ["ML", "Carroll"])
@pytest.mark.parametrize(("method", "lmbda"), CURVE_MODELS)
def test_classical_sensitivity_keeps_growing(name, method, lmbda):
    positions = np.arange(3, 11)
    assert (np.diff(curve(name, method, lmbda, positions)) < 0).all()
    assert (np.diff(curve(name, method, lmbda, -positions)) > 0).all()


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("method", "lmbda"), CURVE_MODELS)
def test_rawml_sensitivity_is_bounded_but_does_not_return(method, lmbda, side):
    far = curve("RawML", method, lmbda, side * np.array([5, 10, 100]))
    assert_allclose(far, far[0], atol=0.05)
    assert 0.5 < abs(far[0]) < 10


@pytest.mark.parametrize("name", ["ML", "Carroll", "RewML"])
def test_estimators_find_lambda_in_clean_data(name):
    assert all(mse(name, *model, 0) < 0.05 for model in NORMAL_MODELS)


@pytest.mark.parametrize("model", NORMAL_MODELS)
def test_rewml_withstands_ten_percent_of_far_outliers(model):
    assert mse("RewML", *model, 0.1) < 0.05


@pytest.mark.parametrize("name", ["ML", "Carroll", "MTL95"])
@pytest.mark.parametrize("model", MODELS)
def test_rivals_fail_at_ten_percent_of_far_outliers(name, model):
    assert mse(name, *model, 0.1) > 5 * mse("RewML", *model, 0.1)


@pytest.mark.parametrize("model", NORMAL_MODELS)
def test_mtl95_withstands_the_five_percent_that_it_trims(model):
    assert mse("MTL95", *model, 0.05) < 0.05


@pytest.mark.parametrize("model", MODELS)
def test_rectification_pays_at_fifteen_percent(model):
    assert mse("RewML", *model, 0.15) < mse("RewMLnr", *model, 0.15) / 2


def test_the_share_of_zero_weights_tends_to_one_percent():
    errors = []
    for n_values in 100, 3000, 100_000:
        samples = make_samples("box-cox", 0, n_values=n_values, n_replications=10)
        weights = paper_estimators("box-cox")["RewML"].fit(samples).weights(samples)
        errors.append(np.abs((weights == 0).mean(axis=0) - 0.01).mean())
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.001
