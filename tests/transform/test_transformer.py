import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from centralnorm import CentralNormWarning, RobustPowerTransformer
from centralnorm.transform import estimators, fitting

LAWS = [stats.lognorm(1), stats.gamma(2), stats.norm(50, 5), stats.pareto(3), stats.beta(8, 2)]
METHODS = st.sampled_from(["yeo-johnson", "box-cox", "auto"])
ESTIMATORS = ["rewml", "ml", "rawml", "carroll", "mtl"]


@st.composite
def tables(draw):
    size = (draw(st.integers(20, 150)), 2)
    return draw(st.sampled_from(LAWS)).rvs(size, random_state=draw(st.integers(0, 999)))


def lognormal(n_rows, n_columns=1):
    return np.random.default_rng(0).lognormal(size=(n_rows, n_columns))


@given(tables(), METHODS, st.sampled_from([True, False, "log"]), st.sampled_from(ESTIMATORS))
def test_transform_is_increasing_and_invertible(table, method, prestandardize, estimator):
    transformer = RobustPowerTransformer(method, prestandardize=prestandardize, estimator=estimator)
    table = np.sort(table, axis=0)
    transformed = transformer.fit_transform(table)
    assert (np.diff(transformed, axis=0) > 0).all()
    assert_allclose(transformer.inverse_transform(transformed), table, rtol=1e-6)


@given(tables(), METHODS, st.sampled_from([1e-150, 0.425, 1609.344, 1e150]))
def test_unit_does_not_matter(table, method, unit):
    transformer = RobustPowerTransformer(method)
    assert_allclose(
        transformer.fit_transform(table * unit), transformer.fit_transform(table), atol=1e-5
    )


@given(tables(), METHODS)
def test_order_of_rows_does_not_matter(table, method):
    transformer = RobustPowerTransformer(method)
    assert_array_equal(
        transformer.fit_transform(table[::-1]), transformer.fit_transform(table)[::-1]
    )


def test_a_column_is_fitted_the_same_alone_as_in_a_block():
    table = lognormal(80, 6)
    table[:7, 2] = np.nan
    alone = [RobustPowerTransformer().fit(column[:, None]).lambdas_[0] for column in table.T]
    assert_allclose(RobustPowerTransformer().fit(table).lambdas_, alone, rtol=1e-12)


@pytest.mark.parametrize("method", ["yeo-johnson", "box-cox"])
def test_prestandardization_follows_the_paper(method):
    table = lognormal(101)
    transformer = RobustPowerTransformer(method, prestandardize="log", standardize=False).fit(table)
    scaled = np.log(table) if method == "box-cox" else table
    scaled = (scaled - np.median(scaled)) / (1.4826 * stats.median_abs_deviation(scaled))
    (lmbda,) = transformer.lambdas_
    expected = (
        special.boxcox(np.exp(scaled), lmbda)
        if method == "box-cox"
        else stats.yeojohnson(scaled, lmbda)
    )
    assert_allclose(transformer.transform(table), expected, atol=1e-12)


def test_kept_values_are_standardized():
    table = np.r_[lognormal(200), [[1e6], [np.nan]]]
    transformer = RobustPowerTransformer("box-cox").fit(table)
    weights = transformer.weights(table)
    kept = transformer.transform(table)[weights == 1]
    assert_array_equal(weights[-2:, 0], [0, np.nan])
    assert (kept.mean(), kept.std()) == pytest.approx((0, 1))


def test_auto_picks_the_family_that_made_the_data():
    normal = np.random.default_rng(0).normal(size=3000)
    bent = np.where(normal > 0, np.expm1(normal), 1 - np.sqrt(1 + 2 * np.abs(normal)))
    table = np.column_stack([np.exp(normal), 100 + bent, bent])
    methods = RobustPowerTransformer("auto").fit(table).methods_
    assert methods.tolist() == ["box-cox", "yeo-johnson", "yeo-johnson"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rectify": "cellwise"},
        {"prestandardize": False},
        {"prestandardize": "log"},
        *({"estimator": name} for name in ESTIMATORS[1:]),
    ],
    ids=str,
)
def test_auto_finds_the_lambda_that_the_chosen_family_finds_alone(options):
    rng = np.random.default_rng(0)
    table = np.c_[lognormal(99, 3), 9 - rng.lognormal(0, 0.4, (99, 2)), rng.normal(size=99)]
    auto = RobustPowerTransformer("auto", **options).fit(table)
    for method in "box-cox", "yeo-johnson":
        chosen = auto.methods_ == method
        alone = RobustPowerTransformer(method, **options).fit(table[:, chosen])
        assert_allclose(auto.lambdas_[chosen], alone.lambdas_, atol=1e-9)


def test_search_widens_beyond_the_usual_interval():
    normal = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    table = special.inv_boxcox(0.02 * normal, 9)[:, None]
    transformer = RobustPowerTransformer("box-cox", n_reweightings=4).fit(table)
    kept = table[transformer.weights(table) == 1]
    assert transformer.lambdas_[0] > 6
    assert transformer.lambdas_[0] == pytest.approx(stats.boxcox(kept)[1], abs=1e-3)


def test_starting_on_few_order_statistics_changes_little(monkeypatch):
    table = lognormal(100_000, 2)
    table[:10_000] *= 1e4
    thinned = RobustPowerTransformer("box-cox").fit(table).lambdas_
    monkeypatch.setattr(estimators, "START_SIZE", len(table))
    monkeypatch.setattr(fitting, "MOST_VALUES", len(table))
    assert_allclose(thinned, RobustPowerTransformer("box-cox").fit(table).lambdas_, atol=1e-3)


@pytest.mark.parametrize("method", ["yeo-johnson", "box-cox"])
@pytest.mark.parametrize("law", LAWS)
def test_absurd_new_values_stay_finite_and_apart(law, method):
    transformer = RobustPowerTransformer(method).fit(law.rvs((200, 1), random_state=0))
    sizes = np.geomspace(1e10, 1e150, 15)
    new = np.r_[1 / sizes[::-1] if method == "box-cox" else -sizes[::-1], sizes][:, None]
    transformed = transformer.transform(new)
    assert np.isfinite(transformed).all()
    assert (np.diff(transformed[:, 0]) > 0).all()


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("method", ["yeo-johnson", "box-cox"])
def test_a_column_over_300_orders_of_magnitude(method, estimator):
    table = np.geomspace(1e-150, 1e150, 61)[:, None]
    transformed = RobustPowerTransformer(method, estimator=estimator).fit_transform(table)
    assert np.isfinite(transformed).all()
    assert (np.diff(transformed[:, 0]) >= 0).all()


def test_infinities_are_left_out_and_passed_on():
    table = lognormal(50)
    with pytest.warns(CentralNormWarning, match="Column 0: infinite"):
        transformer = RobustPowerTransformer().fit(np.r_[table, [[np.inf], [-np.inf]]])
    assert transformer.lambdas_ == RobustPowerTransformer().fit(table).lambdas_
    assert transformer.transform([[np.inf], [-np.inf]]).tolist() == [[np.inf], [-np.inf]]


def test_inverse_beyond_the_range_gives_infinity_and_names_the_column():
    table = pd.DataFrame({"wealth": stats.pareto(3).rvs(500, random_state=0)})
    transformer = RobustPowerTransformer("box-cox").fit(table)
    with pytest.warns(CentralNormWarning, match="'wealth'.*beyond the range"):
        assert transformer.inverse_transform([[50.0]])[0, 0] == np.inf


def test_copy_false_writes_into_the_array():
    table = lognormal(50)
    expected = RobustPowerTransformer().fit_transform(table)
    assert RobustPowerTransformer(copy=False).fit_transform(table) is table
    assert_array_equal(table, expected)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "log"),
        ("estimator", "mle"),
        ("rectify", True),
        ("prestandardize", "mad"),
        ("bisquare_constant", 0),
        ("weight_quantile", 1),
        ("n_reweightings", 1.5),
        ("support_fraction", 0.1),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        RobustPowerTransformer(**{name: value}).fit(lognormal(20))


def test_threads_change_nothing():
    table = lognormal(200, 700)
    one, two = (RobustPowerTransformer(n_jobs=n).fit_transform(table) for n in (1, 2))
    assert_array_equal(one, two)


def test_columns_named_by_numbers_must_keep_their_order():
    table = pd.DataFrame(np.random.default_rng(0).lognormal(size=(50, 2)), columns=[2021, 2022])
    transformer = RobustPowerTransformer().fit(table)
    for method in transformer.transform, transformer.inverse_transform:
        with pytest.raises(ValueError, match="in the same order"):
            method(table[[2022, 2021]])
    assert transformer.weights(table[[2022, 2021]])[2021].equals(transformer.weights(table)[2021])


@pytest.mark.parametrize("prestandardize", [True, False, "log"])
@pytest.mark.parametrize("method", ["box-cox", "yeo-johnson"])
def test_the_public_attributes_reproduce_the_transform(topgear, method, prestandardize):
    x = topgear[["MPG"]].dropna().to_numpy()
    fitted = RobustPowerTransformer(method, prestandardize=prestandardize).fit(x)
    u = ((x - fitted.center_) / fitted.scale_) ** (1 / fitted.root_)
    y = {"box-cox": stats.boxcox, "yeo-johnson": stats.yeojohnson}[method](u, fitted.lambdas_[0])
    assert_allclose((y - fitted.output_center_) / fitted.output_scale_, fitted.transform(x))


def test_a_long_tied_column_is_scaled_by_all_its_values():
    table = lognormal(100_000, 2)
    table[3:, 0] = 0
    scaled = RobustPowerTransformer().fit_transform(table)[:, 0]
    assert_allclose(scaled, stats.zscore(table[:, 0]), atol=1e-9)


def test_the_kept_values_of_a_long_column_are_standardized():
    table = lognormal(300_000, 1)
    transformer = RobustPowerTransformer().fit(table)
    kept = transformer.transform(table)[transformer.weights(table) == 1]
    # At each end of the weights, half of one order statistic in 32,768 may be on the wrong side.
    assert_allclose([kept.mean(), kept.std()], [0, 1], atol=2.6**2 / 32_768)
