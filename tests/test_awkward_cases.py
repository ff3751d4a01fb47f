"""The cases of data/awkward_data.json, which states the right behaviour for each.

R25, saving, is in io/test_models.py.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import centralnorm as cn

both_families = pytest.mark.parametrize("method", ["yeo-johnson", "box-cox"])
every_detector = pytest.mark.parametrize(
    "detector", [cn.CutoffDetector, cn.DDC, cn.CellMCD, cn.MacroPCA, cn.OutlierDetector]
)


def keeps_order(table, transformed):
    return np.array_equal(table.rank(), pd.DataFrame(transformed).rank())


@both_families
@pytest.mark.parametrize("estimator", ["rewml", "ml"])
@pytest.mark.parametrize("prestandardize", [True, False])
def test_r01_years_get_a_bounded_lambda(awkward, method, estimator, prestandardize):
    table = awkward("R01")
    transformer = cn.RobustPowerTransformer(
        method, estimator=estimator, prestandardize=prestandardize
    )
    transformed = transformer.fit_transform(table)
    assert abs(transformer.lambdas_[0]) <= 41
    assert np.abs(transformed).max() < 10
    assert keeps_order(table, transformed)


def test_r01_a_bound_that_is_hit_is_reported(awkward):
    with pytest.warns(cn.CentralNormWarning, match="'a': lambda stopped at a bound"):
        cn.RobustPowerTransformer("box-cox").fit(awkward("R01"))


@both_families
@pytest.mark.parametrize("case", ["R03", "R05"])
def test_r03_r05_tied_columns_are_named_and_round_trip(awkward, case, method):
    table = awkward(case)
    with pytest.warns(cn.CentralNormWarning, match="'a'.*too few distinct values"):
        transformer = cn.RobustPowerTransformer(method).fit(table)
    transformed = transformer.transform(table)
    assert np.ptp(transformed) > 1
    assert_array_equal(transformer.inverse_transform(transformed), table)


@pytest.mark.parametrize("prestandardize", [True, False])
def test_r04_large_values_do_not_collapse(awkward, prestandardize):
    table = awkward("R04")
    transformer = cn.RobustPowerTransformer("box-cox", prestandardize=prestandardize)
    assert keeps_order(table, transformer.fit_transform(table))
    assert abs(transformer.lambdas_[0]) < 0.3
    assert keeps_order(table, cn.RobustPowerTransformer().fit_transform(table))


@both_families
def test_r07_a_constant_column_leaves_the_others_alone(awkward, method):
    table = awkward("R07")
    table["b"] = np.random.default_rng(0).lognormal(size=len(table))
    with pytest.warns(cn.CentralNormWarning, match="Column 'a': constant"):
        transformer = cn.RobustPowerTransformer(method).fit(table)
    transformed = transformer.transform(table)
    assert_array_equal(transformer.inverse_transform(transformed)[:, 0], table["a"])
    assert_array_equal(transformed[:, 1:], transformer.fit_transform(table[["b"]]))


@pytest.mark.parametrize("method", ["yeo-johnson", "box-cox", "auto"])
def test_r08_an_empty_column_stays_missing(awkward, method):
    table, transformer = awkward("R08"), cn.RobustPowerTransformer(method)
    with pytest.warns(cn.CentralNormWarning, match="Column 'a': no values"):
        transformed = transformer.fit_transform(table)
    assert np.isnan(transformed[:, 0]).all()
    assert_array_equal(transformed[:, 1:], transformer.fit_transform(table[["b"]]))


def test_r10_inverse_beyond_the_range_gives_the_limit(awkward):
    transformer = cn.RobustPowerTransformer("box-cox").fit(awkward("R10"))
    with pytest.warns(cn.CentralNormWarning, match="'a'.*beyond the range"):
        values = transformer.inverse_transform([[-2.576], [2.576], [10]])[:, 0]
    assert 0 == values[0] < values[1] <= values[2]
    detector = cn.CutoffDetector().fit(awkward("R10"))
    assert np.isfinite([detector.lower_, detector.upper_]).all()


def test_r12_integers_act_as_floats(awkward):
    table, transformer = awkward("R12"), cn.RobustPowerTransformer()
    transformed = transformer.fit_transform(table)
    assert transformed.dtype == np.float64
    assert_array_equal(transformed, transformer.fit_transform(table.astype(float)))


def test_r15_box_cox_names_the_column_the_count_and_the_remedy(awkward):
    table, transformer = awkward("R15"), cn.RobustPowerTransformer("box-cox")
    message = "Column 'a': 1 zero or negative.*yeo-johnson"
    with pytest.raises(ValueError, match=message):
        transformer.fit(table)
    with pytest.raises(ValueError, match=message):
        transformer.fit(table + 1).transform(table)


@both_families
def test_r16_missing_values_change_nothing(awkward, method):
    table, transformer = awkward("R16"), cn.RobustPowerTransformer(method)
    assert_array_equal(np.isnan(transformer.fit_transform(table)), table.isna())
    assert transformer.lambdas_ == transformer.fit(table.dropna()).lambdas_


@every_detector
def test_r17_missing_cells_are_not_outlying(awkward, detector):
    table = awkward("R17")
    fitted = detector().fit(table)
    cells = fitted.cells(table)
    assert cells.missing.equals(table.isna())
    assert not cells.flags.to_numpy()[table.isna()].any()
    assert np.isfinite(cells.cleaned).all(axis=None)
    assert np.isfinite(fitted.score_samples(table)).all()


def test_r19_cutoffs_of_a_lognormal_are_asymmetric(awkward):
    table = awkward("R19")
    detector = cn.CutoffDetector().fit(table)
    # About 0.08 and 13, which hold for a known law; cutoffs from 100 values have to be wider.
    assert 0.05 < detector.lower_[0] < 0.08
    assert 13 < detector.upper_[0] < 17
    assert not detector.cells(table).flags[1:-1].any(axis=None)


@every_detector
def test_r20_a_clean_table_gets_few_flags(awkward, detector):
    table = awkward("R20")
    fitted = detector().fit(table)
    assert np.mean(fitted.cells(table).flags != 0) <= 0.03
    assert np.mean(fitted.predict(table) == -1) <= 0.04


@every_detector
def test_r21_too_few_rows_are_reported(awkward, detector):
    with pytest.warns(cn.CentralNormWarning, match="too few rows"):
        detector().fit(awkward("R21"))


@pytest.mark.parametrize("detector", [cn.MacroPCA, cn.OutlierDetector])
def test_r23_a_row_off_the_line_is_an_orthogonal_outlier(awkward, detector):
    table = awkward("R23")
    distances = detector(n_components=1).fit(table).distances(table).to_frame()
    assert distances["orthogonal"].iloc[-1] > 4 * distances["orthogonal"].iloc[:-1].max()
    assert distances["kind"].iloc[-1] == "orthogonal outlier"


def test_r24_the_inverse_keeps_the_labels(awkward):
    table = awkward("R24")
    transformer = cn.RobustPowerTransformer().set_output(transform="pandas")
    pd.testing.assert_frame_equal(
        transformer.inverse_transform(transformer.fit_transform(table)), table
    )
