import io
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import centralnorm as cn
from benchmarks.skewed_table import skewed_table

DETECTORS = [cn.CutoffDetector, cn.DDC, cn.CellMCD, cn.MacroPCA, cn.OutlierDetector]


def cell(report, position, column):
    return report.cells.set_index(["position", "column"]).loc[position, column]


def test_the_papers_cars_are_found(cars):
    found = set(cars.cells.head(20)[["row", "column", "why"]].itertuples(index=False))
    assert found >= {
        ("BMW i3", "MPG", "high for this column"),
        ("Chevrolet Volt", "MPG", "high for this column"),
        ("Peugeot 107", "Weight", "low for this column"),
    }


@pytest.mark.parametrize("kind", DETECTORS)
def test_cells_and_rows_are_the_detectors_own(planted, kind):
    report = cn.scan(planted, detector=kind())
    numbers = planted.select_dtypes("number")
    own = report.detector.cells(numbers).to_frame().rename(columns={"row": "position"})
    pd.testing.assert_frame_equal(report.cells[own.columns], own, check_dtype=False)
    assert sorted(report.rows["position"]) == [
        *np.flatnonzero(report.detector.predict(numbers) < 0)
    ]
    assert "item 3" in report.to_html()


def test_a_wild_cell_is_blamed_on_its_column(report):
    wild = cell(report, 3, "mass")
    assert (wild["row"], wild["why"]) == ("item 3", "high for this column")
    assert wild["lower"] < 100 < wild["upper"] < 1000


def test_an_ordinary_value_is_blamed_on_its_row(report):
    assert cell(report, 5, "width")["why"].startswith("low given ")


def test_a_missing_neighbour_is_no_reason(planted, report):
    row = planted.iloc[[5]].assign(length=np.nan)
    why = cell(cn.scan(row, detector=report.detector), 0, "width")["why"]
    assert why.partition(";")[0] in ("low given height and mass", "low given mass and height")


def test_a_bad_cell_is_told_from_a_row_that_does_not_belong(report):
    kinds = report.rows.set_index("row")["kind"]
    assert kinds[["item 3", "item 7"]].tolist() == ["good row with bad cells", "does not belong"]


def test_the_summary_counts_chance_but_no_sentence_speaks_of_it(report):
    summary = report.to_dict()
    assert summary["cells"]["judged"] == 400 * 4 - 1
    assert summary["cells"]["by_chance"] == pytest.approx(15.99)
    assert summary["rows"]["by_chance"] == pytest.approx(4)
    assert "chance" not in str(report) + report.to_dict()["verdict"]["advice"]


def test_a_clean_table_gets_a_calm_verdict(clean):
    assert not cn.scan(clean).to_dict()["verdict"]["beyond_chance"]


def test_the_worst_of_many_clean_cells_is_not_called_far_out():
    table, _ = skewed_table(0, n_rows=200, n_columns=100, bad_share=0)
    assert cn.scan(table).to_dict()["cells"]["far"] == 0


def test_one_wild_cell_is_not_put_down_to_chance(clean):
    table = clean.copy()
    table.loc[3, "mass"] *= 1000
    assert cn.scan(table).to_dict()["verdict"]["headline"] == "1 value is probably wrong."


def test_other_columns_label_or_are_skipped(report):
    table = report.to_dict()["table"]
    assert table["labels"] == ["name"]
    assert table["skipped"] == [{"name": "colour", "reason": "text"}]


def test_arrays_and_polars_give_the_same_cells(planted, report):
    polars = cn.scan(pl.DataFrame(planted.to_dict("list")))
    array = cn.scan(planted.select_dtypes("number").to_numpy())
    pd.testing.assert_frame_equal(polars.cells, report.cells)
    # The names tell which units a column may be in, and so can change the order of the list.
    np.testing.assert_allclose(*(np.sort(one.cells["expected"]) for one in (array, report)))
    assert cell(array, 5, 1)["why"].startswith("low given column ")


def test_a_file_gives_lines_and_stray_words(planted, tmp_path):
    text = planted.astype({"width": object})
    text.loc[20, "width"] = "broken"
    path = tmp_path / "items.csv"
    path.write_text("Stock list\n\n" + text.to_csv(index=False))
    with pytest.warns(cn.CentralNormWarning, match="broken"):
        report = cn.scan(path, header=3)
    assert cell(report, 3, "mass")["place"] == "line 7"
    assert "&#39;broken&#39; (line 24)" in report.to_html()
    with pytest.raises(ValueError, match="it is the input"):
        report.write_html(path)


def test_a_workbook_gives_cell_addresses(planted, report, tmp_path):
    planted.head(10).to_excel(tmp_path / "items.xlsx", index=False)
    scanned = cn.scan(tmp_path / "items.xlsx", detector=report.detector)
    assert cell(scanned, 3, "mass")["place"] == "cell E5"


def test_a_model_finds_its_columns_by_name(planted, report):
    shuffled = planted[planted.columns[::-1]].assign(extra=1.5)
    again = cn.scan(shuffled, detector=report.detector, labels="name")
    pd.testing.assert_frame_equal(again.cells, report.cells)
    assert {"name": "extra", "reason": "not in the model"} in again.to_dict()["table"]["skipped"]


def test_a_models_missing_column_is_named(planted, report):
    with pytest.raises(ValueError, match="'width': missing from the table"):
        cn.scan(planted.drop(columns="width"), detector=report.detector)


def test_the_users_detector_stays_unfitted(clean):
    detector = cn.CutoffDetector(alpha=0.05)
    assert cn.scan(clean, detector=detector).detector.alpha == 0.05
    assert not hasattr(detector, "offset_")


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (pd.DataFrame(), {}, "empty"),
        (pd.DataFrame({"a": list("wx"), "b": "p"}), {}, "no column of measurements"),
        ([[1.5, 2.5], [2.5, 1.5]], {}, "At least 3 rows"),
        (np.zeros((3, 3, 3)), {}, "Cannot scan this ndarray"),
        (np.eye(4), {"detector": "forest"}, "detector must be one of"),
        (np.eye(4), {"detector": cn.DDC(), "alpha": 0.1}, "its own alpha"),
    ],
)
def test_unusable_input_gets_a_clear_error(table, options, message):
    with pytest.raises(ValueError, match=message):
        cn.scan(table, **options)


def test_a_table_that_is_not_in_memory_gets_a_clear_error():
    with pytest.raises(TypeError, match="not an open file"):
        cn.scan(io.StringIO("a,b\n1,2\n"))
    with pytest.raises(TypeError, match="collect"):
        cn.scan(pl.LazyFrame({"a": [1.5]}))


AWKWARD = {
    "one column": [1.5, 2.5, 2.25, 900.0, 1.75, 2.0],
    "three rows": [[1.5, 2], [2.5, 1], [4.5, 7]],
    "constant": np.full((40, 2), 7.5),
    "infinite": np.r_[np.linspace(1, 2, 40), np.inf, -np.inf, np.nan],
    "huge": np.c_[np.r_[np.linspace(1, 2, 40), 1.7e308, -1.7e308], np.linspace(1, 2, 42) * 1e-150],
    "repeated names": pd.DataFrame(np.linspace(0, 1, 80).reshape(40, 2), columns=["a", "a"]),
    "two levels": pd.DataFrame({("a", "b"): [*np.linspace(0, 1, 40), 99]}),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_tables_render_without_a_nan(name):
    report = cn.scan(AWKWARD[name])
    assert "nan" not in (report.to_html() + str(report)).replace("isNaN", "").lower()
    summary = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert summary["cells"]["flagged"] == len(report.cells)


def test_an_empty_table_for_a_model_is_said_to_be_empty(report):
    blank = pd.DataFrame(np.nan, range(2), report.detector.feature_names_in_)
    assert "no values to check" in cn.scan(blank, detector=report.detector).to_html()


def test_a_report_can_be_pickled(report):
    assert pickle.loads(pickle.dumps(report)).to_html() == report.to_html()
