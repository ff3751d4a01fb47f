import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.cells import f1
from benchmarks.skewed_table import skewed_table
from centralnorm import DDC, CellMCD, OutlierDetector, scan
from centralnorm.detect import sampling
from centralnorm.models.observations import Observations


def flagged(table, **options):
    return OutlierDetector(**options).fit(table).cells(table).flags != 0


def test_cell_accuracy_on_skewed_tables():
    assert np.mean([f1(flagged, seed) for seed in range(5)]) >= 0.88


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({"n_columns": 6}, 0.85),
        ({"n_columns": 30}, 0.88),
        ({"n_columns": 100, "n_rows": 400}, 0.85),
        ({"bad_share": 0.1}, 0.88),
        ({"bad_share": 0.15}, 0.75),
        ({"missing": 0.1}, 0.8),
    ],
)
def test_cell_accuracy_holds_up(options, least):
    assert f1(flagged, 0, **options) >= least


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(1000, 12), (150, 12), (300, 30), (100, 120), (500, 1)])
def test_clean_tables_get_few_flags(shape):
    tables = [skewed_table(seed, *shape, bad_share=0)[0] for seed in range(3)]
    assert np.mean([flagged(table) for table in tables]) <= 0.015


@pytest.mark.slow
@pytest.mark.parametrize("detector", [DDC, CellMCD, OutlierDetector])
@pytest.mark.parametrize("n_columns", [3, 30])
def test_share_of_flagged_clean_rows_does_not_grow_with_the_columns(detector, n_columns):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(6000, 1)) + rng.normal(0, 0.5, (6000, n_columns))
    assert 0.003 < np.mean(detector().fit(table[:2000]).predict(table[2000:]) == -1) < 0.02


def test_a_unit_slip_is_put_right_in_the_tables_units():
    table, _ = skewed_table(0, bad_share=0)
    truth = table[:40, 0].copy()
    table[:40, 0] *= 1000
    cells = OutlierDetector().fit(table).cells(table)
    assert (cells.flags[:40, 0] == 1).all()
    assert np.mean((cells.lower[:40, 0] < truth) & (truth < cells.upper[:40, 0])) >= 0.95


def test_a_row_between_two_groups_is_outlying():
    rng = np.random.default_rng(0)
    table = np.tile([[-5.0], [5.0]], (200, 1)) + rng.normal(0, 0.5, (400, 4))
    assert OutlierDetector().fit(table).predict([[0] * 4, [5] * 4]).tolist() == [-1, 1]


@pytest.mark.parametrize(
    ("shape", "choice", "used"),
    [
        ((200, 6), "auto", CellMCD),
        ((40, 20), "auto", DDC),
        ((200, 6), "ddc", DDC),
        ((60, 12), "cellmcd", CellMCD),
    ],
)
def test_the_cell_detector_suits_the_shape_or_the_user(shape, choice, used):
    detector = OutlierDetector(detector=choice).fit(skewed_table(0, *shape)[0])
    assert type(detector.cell_detector_) is used
    assert detector.detector_ == used.__name__.lower()


def test_one_pass_gives_what_the_methods_give(topgear, fit_once):
    table = topgear.select_dtypes("number")
    detector = fit_once(OutlierDetector(), table)
    model, observations = detector.model_, Observations(table.to_numpy())
    assessment, _ = model.assess(observations, model.run_checks(observations, table).evidence)
    cells = detector.cells(table)
    for name, values in assessment.in_full(detector.model_.law)._asdict().items():
        assert_allclose(values, getattr(cells, name))
    flagged = detector.predict(table) < 0
    assert ((assessment.outlyingness > -detector.offset_) == flagged).all()
    assert_allclose(-assessment.outlyingness[flagged], detector.score_samples(table)[flagged])
    assert_allclose(assessment.distances[:, 0], detector.distances(table).score)
    assert_allclose(assessment.distances[:, 3], detector.distances(table, cleaned=True).orthogonal)


@pytest.mark.parametrize("choice", ["cellmcd", "ddc"])
def test_a_columns_first_predictor_is_its_twin(choice):
    table = np.random.default_rng(0).normal(size=(300, 5))
    table[:, 0], table[:, 4] = 1, table[:, 2] + 0.1 * table[:, 4]
    detector = OutlierDetector(detector=choice).fit(table)
    assert detector.model_.predictors(2)[0] == 4
    assert not len(detector.model_.predictors(0))


def test_a_gross_cell_flags_its_row_even_among_many_such_rows():
    table, _ = skewed_table(0, bad_share=0)
    table[np.arange(250), np.arange(250) % 12] *= np.geomspace(2, 1e9, 250)
    detector = OutlierDetector().fit(table)
    gross = np.abs(detector.cells(table).residuals).max(axis=1) > 10
    assert gross.sum() > 100
    assert (detector.predict(table)[gross] == -1).all()


@pytest.mark.parametrize("shape", [0.5, 1, 3])
def test_a_thousand_times_the_largest_is_flagged_however_heavy_the_tail(shape):
    table = 1 + np.random.default_rng(1).pareto(shape, (100, 3))
    assert (OutlierDetector().fit(table).cells([1000 * table.max(axis=0)]).flags == 1).all()


def test_a_sparse_column_of_a_long_table_is_fitted_on_all_its_values(monkeypatch):
    monkeypatch.setattr(sampling, "MOST_ROWS", 1000)
    table, _ = skewed_table(0, 20_000, 3, bad_share=0)
    table[50:, 0] = np.nan
    assert flagged(table)[:50, 0].sum() <= 2


def test_a_fit_that_fails_midway_leaves_the_detector_as_it_was():
    table, _ = skewed_table(0, 100, 4)
    detector = OutlierDetector().fit(table)
    before = detector.score_samples(table)
    with pytest.raises(ValueError, match="n_components=9"):
        detector.set_params(n_components=9).fit(100 * table)
    assert_allclose(detector.score_samples(table), before)


@pytest.mark.parametrize("stage", ["cutoffs_", "cell_detector_", "pca_"])
def test_each_stage_is_a_whole_estimator(topgear, stage, recwarn, fit_once):
    cars = topgear.select_dtypes("number")
    detector = fit_once(OutlierDetector(), cars)
    fitted = getattr(detector, stage)
    table = cars if stage == "cutoffs_" else np.asarray(detector.cutoffs_.cells(cars).residuals)
    recwarn.clear()
    assert len(scan(table, detector=fitted).cells) == len(fitted.cells(table).to_frame())
    assert not recwarn.list


@pytest.mark.parametrize("stage", ["cell_detector_", "pca_"])
def test_a_later_stage_warns_of_the_raw_table(topgear, stage, fit_once):
    cars = topgear.select_dtypes("number")
    fitted = getattr(fit_once(OutlierDetector(), cars), stage)
    for use in fitted.cells, fitted.predict, lambda table: scan(table, detector=fitted):
        with pytest.warns(UserWarning) as caught:  # noqa: PT030 (scikit-learn warns too)
            use(cars)
        assert any("mean nothing for a table in its own units" in str(w.message) for w in caught)


def test_the_sample_of_a_long_table_does_not_depend_on_the_order_of_sparse_columns(monkeypatch):
    monkeypatch.setattr(sampling, "MOST_ROWS", 1000)
    rng = np.random.default_rng(0)
    table = np.where(rng.random((20_000, 4)) < [1, 0.05, 0.03, 0.1], 1.0, np.nan)
    one, other = (
        sampling.sample_rows(each, np.random.RandomState(0)) for each in (table, table[:, ::-1])
    )
    assert (one == other).all()
