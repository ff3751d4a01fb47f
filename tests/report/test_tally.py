import tracemalloc
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.checks.evidence import Evidence
from centralnorm.models.observations import Observations
from centralnorm.plot.blocks import reduce_to_blocks
from centralnorm.scanning import tally

NO_EVIDENCE = Evidence.join([])


@pytest.fixture(scope="module")
def long(clean):
    """More flagged cells and rows than a tally keeps, and a model fitted without the errors."""
    numbers = clean.select_dtypes("number").to_numpy()
    rng = np.random.default_rng(1)
    values = numbers[rng.integers(len(numbers), size=20_000)]
    values[rng.random(values.shape) < 0.02] *= 100
    values[rng.random(values.shape) < 0.01] = np.nan
    return values, cn.OutlierDetector(detector="ddc").fit(numbers)


@pytest.fixture(scope="module")
def long_report(long):
    return cn.scan(long[0], detector=long[1])


def test_merged_parts_equal_the_whole(long):
    values, detector = long
    scanner = tally.Scanner(detector.model_, len(values))
    parts = [
        scanner.scan(Observations(values[a:b]), NO_EVIDENCE, a).tally
        for a, b in pairwise([0, 1, 777, 9000, 20_000])
    ]
    merged, whole = (
        reduce(scanner.merge, reversed(parts)),
        scanner.scan(Observations(values), NO_EVIDENCE).tally,
    )
    for one, other in zip(merged, whole, strict=True):
        for a, b in zip(one, other, strict=True):
            if np.asarray(a).dtype == object:
                np.testing.assert_array_equal(a, b)
            else:
                np.testing.assert_allclose(a, b, rtol=1e-9)


def test_threads_change_no_byte(long, monkeypatch):
    monkeypatch.setattr(tally, "_BLOCK_CELLS", 2**15)
    alone, shared = (cn.scan(long[0], detector=long[1], n_jobs=n).to_html() for n in (1, 2))
    assert shared == alone


def test_a_scan_leaves_the_array_that_it_looks_at_alone(long):
    values = np.asfortranarray(long[0][:500])
    before = values.copy()
    corrected = cn.scan(values).corrected
    assert not np.array_equal(corrected, before, equal_nan=True)
    np.testing.assert_array_equal(values, before)


def test_the_heatmap_has_the_shades_of_the_cell_map(long, long_report):
    cells = long[1].cells(long[0])
    expected = reduce_to_blocks(cells.residuals, cells.cutoff, tally.MOST_BLOCKS)
    shades, counts = np.zeros((2, *expected.shades.shape))
    for block in long_report._summary["pictures"]["heatmap"]["blocks"]:
        at = block["down"], block["across"]
        shades[at] = max(block["shade"], block["worst_shade"], key=abs)
        counts[at] = block["high"] + block["low"]
    np.testing.assert_allclose(shades, expected.shades)
    np.testing.assert_array_equal(counts, expected.flagged)


def test_a_long_page_keeps_the_worst_and_says_what_it_left_out(long_report):
    page, cells = long_report.to_html(), long_report.cells
    kept = [cell["position"] for cell in long_report.to_dict()["worst_cells"]]
    assert kept == cells["position"].head(1000).tolist()
    n_errors = len(long_report.errors)
    assert f"lists all {n_errors:,}." in page
    assert f"the other {len(cells) - n_errors - 1000:,} unusual values are left out" in page
    assert f"the other {len(long_report.rows) - 200:,} flagged rows are left out" in page
    assert "17,000 rows are left out" in page


def test_a_page_with_every_list_full_stays_under_5_mb():
    rng = np.random.default_rng(2)
    names = [f"A long name for the reading of sensor {j:04}, in kilograms" for j in range(1100)]
    fitted = pd.DataFrame(rng.normal(size=(40, 1100)), columns=names)
    table = pd.DataFrame(2 * rng.normal(size=(75, 1100)), columns=names)
    table.index = [f"A long label for the sample with the number {i}" for i in range(75)]
    page = cn.scan(table, detector=cn.CutoffDetector().fit(fitted)).to_html()
    assert len(page.encode()) < 5e6
    assert "the other 100 are left out" in page


def test_judging_takes_less_memory_than_the_table(monkeypatch):
    # Blocks and table are both scaled down, to keep the test quick.
    monkeypatch.setattr(tally, "_BLOCK_CELLS", 2**15)
    values = np.random.default_rng(3).normal(size=(25_000, 50))
    scanner = tally.Scanner(cn.CutoffDetector().fit(values[:500]).model_, len(values))
    tracemalloc.start()
    try:
        scanner.scan(Observations(values), NO_EVIDENCE)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < values.nbytes
