"""`contamination`, which means what it does in scikit-learn."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import centralnorm as cn

DETECTORS = [cn.CutoffDetector, cn.DDC, cn.CellMCD, cn.MacroPCA, cn.CellPCA, cn.OutlierDetector]


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    return rng.normal(size=(200, 1)) + 0.3 * rng.normal(size=(200, 4))


@pytest.mark.parametrize("kind", DETECTORS)
@pytest.mark.parametrize("share", [0.005, 0.1, 0.5])
def test_it_flags_that_share_of_the_fitted_rows(kind, share, table):
    assert np.count_nonzero(kind(contamination=share).fit_predict(table) < 0) == share * 200


@pytest.mark.parametrize("kind", DETECTORS)
def test_it_moves_only_the_limit_of_rows(kind, table):
    usual, given = kind().fit(table), kind(contamination=0.2).fit(table)
    assert_array_equal(given.score_samples(table), usual.score_samples(table))
    assert_array_equal(given.cells(table).flags, usual.cells(table).flags)
    assert given.offset_ == pytest.approx(np.percentile(usual.score_samples(table), 20))


@pytest.mark.parametrize("kind", DETECTORS)
def test_infinite_rows_leave_the_limit_a_number(kind, table):
    wild = np.vstack([table, np.full((5, 4), np.inf)])
    assert np.isfinite(kind(contamination=0.01).fit(wild).offset_)


@pytest.mark.parametrize("wrong", [0, 0.0, 0.6, 10, -0.1, np.nan, None, True, "0.1", [0.1]])
def test_another_value_is_refused(wrong, table):
    with pytest.raises(ValueError, match=r'contamination must be "auto" or a number above 0'):
        cn.DDC(contamination=wrong).fit(table)


def test_a_model_file_keeps_it(table, tmp_path):
    path, fitted = tmp_path / "model.json", cn.DDC(contamination=0.1).fit(table)
    cn.save(fitted, path)
    assert cn.load(path).contamination == 0.1
    assert_array_equal(cn.load(path).predict(table), fitted.predict(table))


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_file_from_before_the_option_has_the_default(version):
    path = Path(__file__).parents[1] / "data" / "models" / f"version-{version}" / "ddc.json"
    assert cn.load(path).contamination == "auto"
