import numpy as np
import pytest
from numpy.testing import assert_allclose

from centralnorm import CellMCD, CentralNormWarning


def test_agreement_with_cellwise(reference):
    table, results = reference("gaussian_cells")
    expected, detector = results["cellmcd"], CellMCD().fit(table)
    assert (
        np.mean((detector.cells(table).flags != 0) == np.array(expected["flagged"], bool)) >= 0.98
    )
    assert_allclose(detector.location_, expected["location"], atol=0.05)
    assert_allclose(detector.covariance_, expected["covariance"], atol=0.25)


def test_the_flags_differ_from_cellwise_by_the_residual_scale_and_the_order_of_blame(reference):
    table, results = reference("gaussian_cells")
    theirs, cells = np.array(results["cellmcd"]["flagged"], bool), CellMCD().fit(table).cells(table)
    ours = cells.flags.to_numpy() != 0
    assert np.sum(ours & theirs) >= 0.95 * ours.sum()
    assert theirs.any(axis=1)[ours.any(axis=1)].all()
    # A lone cell that only R flags is just within our cutoff, which is about a fifth wider.
    alone = theirs & ~ours & ((theirs ^ ours).sum(axis=1, keepdims=True) == 1)
    assert (np.abs(cells.residuals.to_numpy()[alone]) > cells.cutoff / 1.2).all()


@pytest.fixture(scope="module")
def one_factor():
    rng = np.random.default_rng(0)
    return rng.normal(size=(1000, 1)) + 0.2 * rng.normal(size=(1000, 5))


@pytest.mark.parametrize("column", range(5))
def test_the_guilty_cell_is_blamed_wherever_it_stands(one_factor, column):
    row = np.full((1, 5), 1.0)
    row[0, column] = -1.5
    assert np.flatnonzero(CellMCD().fit(one_factor).cells(row).flags).tolist() == [column]


def test_cells_that_are_extreme_together_are_trusted(one_factor):
    assert not CellMCD().fit(one_factor).cells([[3.5] * 5]).flags.any()


def test_a_missing_cell_is_filled_from_its_duplicate(one_factor):
    table = np.c_[one_factor, np.random.default_rng(1).normal(size=(1000, 1)).repeat(2, axis=1)]
    cells = CellMCD().fit(table).cells([[0, 0, 0, 0, 0, 1.5, np.nan]])
    assert cells.cleaned[0, -1] == pytest.approx(1.5, abs=0.01)


def test_a_wide_table_is_referred_to_ddc(one_factor):
    with pytest.warns(CentralNormWarning, match="20 rows are too few.*DDC"):
        CellMCD().fit(one_factor[:20])
    with pytest.raises(ValueError, match="Use DDC"):
        CellMCD().fit(one_factor.T)
