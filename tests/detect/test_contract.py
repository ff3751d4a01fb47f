"""What every detector promises."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import centralnorm as cn
from centralnorm.detect import model

DETECTORS = [
    cn.CutoffDetector(),
    cn.DDC(),
    cn.CellMCD(),
    cn.MacroPCA(),
    cn.CellPCA(),
    cn.OutlierDetector(),
    pytest.param(cn.OutlierDetector(detector="ddc"), marks=pytest.mark.slow),
]
FIELDS = ("observed", "expected", "lower", "upper", "residuals", "flags", "missing", "cleaned")


def related(n_rows=200, n_columns=5):
    rng = np.random.default_rng(0)
    return 50 + 5 * rng.normal(size=(n_rows, 1)) + rng.normal(size=(n_rows, n_columns))


@pytest.fixture
def detector(request):
    return clone(request.param)


pytestmark = pytest.mark.parametrize("detector", DETECTORS, ids=repr, indirect=True)


@pytest.fixture
def table():
    values = related()
    values[3, 1], values[8, 2], values[9, 0], values[10] = 500, 5, np.nan, np.nan
    values.setflags(write=False)
    return pd.DataFrame(values, [f"r{i}" for i in range(200)], list("abcde"), copy=False)


@pytest.fixture
def fitted(detector, table, fit_once):
    return fit_once(detector, table)


def test_gross_errors_are_listed_first_with_their_labels(fitted, table):
    listed = fitted.cells(table).to_frame()
    assert set(listed[["row", "column", "flag"]][:2].itertuples(index=False, name=None)) == {
        ("r3", "b", 1),
        ("r8", "c", -1),
    }
    ranks = listed.assign(size=listed["residual"].abs()).fillna({"probability": 0})
    assert ranks.equals(ranks.sort_values(["probability", "size"], ascending=False))
    assert fitted.predict(table)[[3, 8, 10]].tolist() == [-1, -1, 1]


def test_the_parts_of_a_result_agree(fitted, table):
    cells = fitted.cells(table)
    assert_array_equal(cells.flags, 1 * (table > cells.upper) - 1 * (table < cells.lower))
    assert ((cells.lower < cells.expected) & (cells.expected < cells.upper)).all(axis=None)
    assert cells.cleaned.equals(table.mask((cells.flags != 0) | cells.missing, cells.expected))
    assert cells.observed.equals(table)
    assert cells.residuals.isna().equals(table.isna())


@pytest.mark.parametrize("kind", [np.array, pd.DataFrame, pl.from_pandas])
def test_results_come_in_the_kind_of_table_that_went_in(detector, table, kind):
    given = kind(table)
    cells = detector.fit(given).cells(given)
    for field in FIELDS:
        result = getattr(cells, field)
        assert (type(result), result.shape) == (type(given), given.shape)
        assert list(getattr(result, "columns", [])) == list(getattr(given, "columns", []))


def test_a_row_is_judged_the_same_alone(fitted, table):
    residuals, scores = fitted.cells(table).residuals, fitted.score_samples(table)
    for i in (0, 3, 9, 10):
        assert_allclose(fitted.cells(table[i : i + 1]).residuals, residuals[i : i + 1])
        assert_allclose(fitted.score_samples(table[i : i + 1]), scores[i], atol=1e-9)


@pytest.mark.parametrize("unit", [1e-150, 1609.344, 1e150])
def test_unit_and_order_of_rows_do_not_matter(detector, fitted, table, unit):
    cells, scores = fitted.cells(table), fitted.score_samples(table)
    other = table[::-1] * unit
    assert_allclose(detector.fit(other).cells(other).cleaned[::-1] / unit, cells.cleaned, rtol=1e-5)
    assert_allclose(detector.score_samples(other)[::-1], scores, rtol=1e-4, atol=1e-5)


def test_threads_change_nothing(detector, monkeypatch):
    monkeypatch.setattr(model, "SCORING_CELLS", 1000)
    table = related(1000, 8)
    one = detector.fit(table).score_samples(table)
    assert_array_equal(detector.set_params(n_jobs=2).fit(table).score_samples(table), one)


def test_columns_are_matched_by_name(fitted, table):
    expected = fitted.cells(table).expected
    shuffled = table[list("ecabd")].assign(note="text")
    pd.testing.assert_frame_equal(fitted.cells(shuffled).expected, expected[list("ecabd")])
    with pytest.raises(ValueError, match="Column 'c': missing"):
        fitted.cells(table.drop(columns="c"))


def test_a_result_outlives_changes_to_the_table(detector):
    table = related()
    cells = detector.fit(table).cells(table)
    table[:] = 0
    assert_array_equal(cells.observed, related())


def test_misuse_gets_a_clear_error(detector, table):
    with pytest.raises(NotFittedError):
        detector.cells(table)
    with pytest.raises(ValueError, match="Columns 'name', 'day': not numeric"):
        detector.fit(table.assign(name="x", day=pd.Timestamp("2020-01-01")))
    with pytest.raises(ValueError, match="Column 'name': not numeric"):
        detector.fit(pl.DataFrame({"size": [1, 2], "name": ["x", "y"]}))
    with pytest.raises(ValueError, match="alpha must be"):
        detector.set_params(alpha=5).fit(table)


ODD_COLUMNS = {
    "constant": np.full(200, 0.9),
    "zero": np.zeros(200),
    "binary": 1.0 * (np.arange(200) % 10 == 0),
    "rare one": 1.0 * (np.arange(200) == 50),
    "three values": np.arange(200) % 3 * 10.0,
    "mostly zero": np.where(np.arange(200) % 4, 0, np.geomspace(5, 50, 200)),
}


@pytest.mark.parametrize("gross", [-999, 99_999])
def test_tied_columns_are_named_and_only_their_gross_values_flagged(
    detector, table, gross, fit_once
):
    odd = pd.DataFrame(ODD_COLUMNS, table.index)
    rows = np.arange(21, 21 + odd.shape[1])
    for column, row in enumerate(rows):
        odd.iloc[row, column] = gross
    # The workflow compares a short scale with the other columns. It knows the zeros as an atom,
    # and so the rest of that column helps to predict the others.
    is_workflow = isinstance(detector, cn.OutlierDetector)
    alone = ["constant", "zero", "rare one"] if is_workflow else odd
    before = table.join(odd["mostly zero"]) if is_workflow else table
    usual = fit_once(detector, before.dropna()).cells(before).residuals[table.columns]
    table = pd.concat([table[["a", "b"]], odd, table[["c", "d", "e"]]], axis=1)
    with pytest.warns(cn.CentralNormWarning, match=", ".join(map(repr, alone)) + ": constant"):
        cells = detector.fit(table.dropna()).cells(table)
    assert_array_equal(cells.flags[odd.columns], np.sign(gross) * (odd == gross))
    assert_allclose(cells.residuals[usual.columns], usual, atol=1e-6)
    assert (detector.predict(table)[rows] == -1).all()


def test_an_empty_column_is_named_and_stays_empty(detector, table):
    with pytest.warns(cn.CentralNormWarning, match="Column 'empty': no values"):
        detector.fit(table.assign(empty=np.nan))
    assert detector.cells(table.assign(empty=np.nan)).cleaned["empty"].isna().all()
    assert not detector.cells(table.assign(empty=3.0)).flags["empty"].any()
    assert np.isfinite(detector.score_samples(table.assign(empty=3.0))).all()


ODD_TABLES = {
    "one row": related(1),
    "three rows": related(3),
    "six rows": related(6, 2),
    "one column": related(50, 1),
    "all constant": np.ones((40, 3)),
    "all binary": 1.0 * (related() > 55),
    "duplicates": related()[:, [0, 1, 1, 2, 2]],
    "collinear": related()[:, :2] @ [[1, 0, 1, 2], [0, 1, 1, -3]],
    "repeated rows": np.repeat(related(6), [45, 11, 11, 11, 11, 11], axis=0),
    "years": np.round(related() + 1950),
    "latitudes": 50.8 + 1e-9 * related(),
    "all magnitudes": 10 ** np.random.default_rng(0).uniform(-150, 150, (100, 3)),
    "mixed units": related() * [1e-150, 1, 1e150, -1e-150, -1e150],
    "largest floats": np.r_[related(), np.finfo(float).max * np.array([[1, -1, 1, -1, 1]])],
}


CLEAN = {"duplicates", "collinear", "years", "latitudes", "all binary"}


@pytest.mark.parametrize("kind", ODD_TABLES)
def test_an_awkward_table_gets_finite_output_and_if_clean_few_flags(detector, kind):
    table = ODD_TABLES[kind]
    cells = detector.fit(table).cells(table)
    assert all(np.isfinite(getattr(cells, field)).all() for field in FIELDS)
    assert np.isfinite(detector.decision_function(table)).all()
    if kind in CLEAN:
        assert np.mean(cells.flags != 0) < 0.04


def test_a_table_without_values_gets_no_flags(detector):
    table = np.full((10, 2), np.nan)
    assert not detector.fit(table).cells(table).flags.any()
    assert (detector.predict(table) == 1).all()


def test_dtypes_do_not_matter(detector):
    table = pd.DataFrame(np.round(10 * related()))
    converted = table.astype(dict(enumerate(["int16", "float32", "Int64", "Float64", "object"])))
    for column in range(1, 5):
        table.iloc[column, column], converted.iloc[column, column] = np.nan, None
    expected = detector.fit(table).cells(table).residuals
    assert_allclose(detector.fit(converted).cells(converted).residuals, expected)


def test_infinities_are_flagged(detector):
    table = related()
    table[0, :2] = np.inf, -np.inf
    cells = detector.fit(table).cells(table)
    assert cells.flags[0].tolist() == [1, -1, 0, 0, 0]
    assert np.isfinite([cells.cleaned, cells.residuals]).all()
    assert -np.inf < detector.decision_function(table)[0] < 0


def test_far_new_values_get_finite_ordered_scores(detector):
    sizes = np.geomspace(1e3, 1e300, 10)
    rows = np.full((21, 5), 50.0)
    rows[:, 0] = np.r_[-sizes[::-1], 0, sizes]
    residuals = detector.fit(related()).cells(rows).residuals[:, 0]
    scores = detector.score_samples(rows)
    assert np.isfinite([residuals, scores]).all()
    assert (np.diff(residuals) > 0).all()
    assert (np.diff(scores[:11]) > 0).all()
    assert (np.diff(scores[11:]) < 0).all()


@pytest.mark.parametrize(
    ("spread", "noise", "n_columns"), [(0.9, 0.3, 10), (5, 0.3, 4), (5, 0.3, 2)]
)
def test_one_step_in_rounded_columns_is_no_error(detector, spread, noise, n_columns):
    rng = np.random.default_rng(0)
    table = np.round(rng.normal(20, spread, (1500, 1)) + rng.normal(0, noise, (1500, n_columns)))
    assert np.mean(detector.fit(table).cells(table).flags != 0) < 0.025


@pytest.mark.parametrize(
    ("usual", "gross"),
    [
        ([0] * 300, [1e6] * 3),
        ([5] * 9, [5e6]),
        ([5] * 18, [5000] * 2),
        ([5] * 297, [5e3, 7e6, 9e9]),
        ([0] * 200 + [1] * 97, [9] * 3),
        ([1, 2], [1e6]),
        ([1, 2, 3] * 100, [-999] * 100),
    ],
)
def test_several_gross_values_in_a_tied_column_are_flagged(detector, usual, gross):
    table = np.array(usual + gross)[:, None]
    assert table[detector.fit(table).cells(table).flags != 0].tolist() == gross


def test_rows_with_gross_cells_are_outlying_even_if_they_are_many(detector):
    table = related(300, 12)
    gross = np.random.default_rng(1).random(table.shape) < 0.07
    table[gross] *= 1000
    assert (detector.fit_predict(table)[gross.any(axis=1)] == -1).all()


def test_a_failed_fit_changes_nothing(fitted, table):
    before = fitted.score_samples(table)
    with pytest.raises(ValueError, match="not numeric"):
        fitted.fit(table.assign(name="x"))
    with pytest.raises(ValueError, match="'a': the name occurs more than once"):
        fitted.fit(table[["a", "a"]])
    assert_array_equal(fitted.score_samples(table), before)


def test_the_missing_value_of_r_is_missing_like_any_other(detector):
    table = related(60)
    table.view(np.uint64)[0, 0] = 0x7FF00000000007A2
    assert detector.fit(table).cells(table).missing.sum() == 1


def test_the_order_of_the_columns_does_not_matter(detector, topgear, fit_once):
    cars = topgear.select_dtypes("number")
    one = fit_once(detector, cars)
    residuals, scores = one.cells(cars).residuals, one.score_samples(cars)
    for seed in range(2):
        shuffled = cars.sample(frac=1, axis=1, random_state=seed)
        other = detector.fit(shuffled)
        assert_allclose(other.cells(cars).residuals, residuals, atol=1e-6)
        assert_allclose(other.score_samples(shuffled), scores, atol=1e-6)
        assert other.offset_ == pytest.approx(one.offset_)
        if hasattr(one, "distances"):
            assert other.distances(cars).kind.equals(one.distances(cars).kind)


@pytest.mark.slow
@pytest.mark.parametrize(
    "labels",
    [
        range(2021, 2026),
        range(5),
        [400.5, 401.0, 401.5, 402.0, 402.5],
        ["a", 1, "c", 3, "e"],
        pd.date_range("2020", periods=5),
        pd.MultiIndex.from_product([["x"], list("abcde")]),
    ],
    ids=lambda labels: str(labels[1]),
)
def test_columns_with_any_labels_are_matched_by_them(detector, table, labels, tmp_path):
    table = (table * [1, 10, 100, 1000, 1e4]).set_axis(labels, axis=1)
    flags, scores = detector.fit(table).cells(table).flags, detector.score_samples(table)
    cn.save(detector, tmp_path / "model.json")
    shuffled = table.iloc[:, [4, 2, 0, 1, 3]]
    for fitted in detector, cn.load(tmp_path / "model.json"):
        assert fitted.cells(shuffled).flags.equals(flags[shuffled.columns])
        assert_allclose(fitted.score_samples(shuffled), scores)
    assert len(cn.scan(shuffled, detector=detector).cells) == np.count_nonzero(flags)


def test_other_numbers_as_labels_are_not_taken_in_silence(detector, table):
    detector.fit(table.set_axis(range(2021, 2026), axis=1))
    with pytest.raises(ValueError, match="'2021': missing"):
        detector.cells(table.set_axis(range(2022, 2027), axis=1))
    with pytest.warns(cn.CentralNormWarning, match="taken in order"):
        detector.predict(table.set_axis(range(1990, 1995), axis=1))


@pytest.mark.parametrize("kind", [np.array, pd.DataFrame])
def test_writing_into_a_result_changes_nothing(detector, table, kind):
    cells = detector.fit(kind(table)).cells(kind(table))
    before = cells.to_frame()
    for field in FIELDS:
        part = getattr(cells, field)
        getattr(part, "iloc", part)[:] = field == "missing" or 0
    pd.testing.assert_frame_equal(cells.to_frame(), before)


def test_rounding_noise_does_not_make_a_row_outlying(detector):
    assert detector.fit(np.full((1000, 1), 0.3)).predict([[0.1 + 0.2]]) == 1


@pytest.mark.parametrize("n_columns", [1, 3])
def test_every_flagged_row_has_a_reason(detector, n_columns):
    table = np.random.default_rng(0).random((2000, n_columns))
    rows = cn.scan(table, detector=detector).rows
    assert rows["why"].str.contains("column").all()
    if isinstance(detector, cn.CutoffDetector) or n_columns == 1:
        assert rows["flagged_cells"].all()
    if isinstance(detector, cn.MacroPCA | cn.CellPCA):
        assert (detector.fit(table).distances(table).kind[rows["position"]] != "regular").all()
