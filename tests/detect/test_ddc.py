import numpy as np
import pytest
from numpy.testing import assert_allclose

from centralnorm import DDC
from centralnorm.models import neighbours


@pytest.mark.parametrize("case", ["lowrank_clean", "lowrank_dirty", "lowrank_wide", "topgear_log"])
def test_agreement_with_cellwise(reference, case):
    table, results = reference(case)
    detector = DDC().fit(table)
    expected = {name: np.array(values, dtype=float) for name, values in results["ddc"].items()}
    # In units of each column's scale: the file has seven digits, and lengths run to 5000 mm.
    assert_allclose((detector.location_ - expected["location"]) / expected["scale"], 0, atol=1e-4)
    assert_allclose(detector.scale_, expected["scale"], rtol=1e-4)
    assert_allclose(detector.cells(table).residuals, expected["residuals"], atol=1e-4)
    assert_allclose(detector.row_statistic(table), expected["row_statistic"], atol=1e-4)


def test_a_flagged_cell_does_not_pull_its_expected_value():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(500, 1)) + 0.05 * rng.normal(size=(500, 2))
    cells = DDC().fit(table).cells([[1.0, -1.0]])
    assert_allclose(cells.expected, [[-1, 1]], atol=0.05)


def test_shortlisting_neighbours_changes_few_flags(glass, monkeypatch):
    table = glass.iloc[:, ::3]
    exact = DDC().fit(table).cells(table).flags
    monkeypatch.setattr(neighbours, "MOST_PAIR_CELLS", 0)
    assert np.mean(DDC().fit(table).cells(table).flags == exact) > 0.99
