import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.margins.units import conversion_between

TRUE = 174.6


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        (1746, "decimal point"),
        (17.46, "decimal point"),
        (174_600, "unit"),
        (68.74, "unit"),
        (134.6, "wrong digit"),
        (74.6, "dropped digit"),
        (1774.6, "extra digit"),
        (147.6, "swapped digits"),
        (-174.6, "sign"),
    ],
)
def test_each_kind_of_slip_is_named_and_undone(rng, typed, cause):
    height = rng.normal(172, 9, 400)
    table = pd.DataFrame({"height": height, "span": height + rng.normal(3, 1, 400)}).round(1)
    table.loc[0] = typed, TRUE + 3
    (error,) = cn.scan(table).errors.itertuples()
    assert (error.position, error.column, error.cause, error.suggested) == (
        0,
        "height",
        cause,
        TRUE,
    )


def test_a_swap_is_one_cause_with_two_cells(people):
    true, people.loc[11] = people.copy(), [57, 166, 56, 163]
    true.loc[11], people.loc[11, ["weight", "height"]] = people.loc[11], [166, 57]
    report = cn.scan(people)
    assert sorted(report.errors["why"]) == ["swapped with height", "swapped with weight"]
    assert report.corrected.equals(true)


@pytest.mark.parametrize("column", ["weight", "said_weight"])
def test_a_weight_in_pounds_is_blamed_and_not_its_partner(people, places, column):
    people.loc[4, ["weight", "said_weight", "height", "said_height"]] = 46, 46, 170, 170
    people.loc[4, column] = 101
    report = cn.scan(people)
    assert places(report.errors) == {(4, column)}
    assert report.errors[["cause", "suggested"]].to_numpy().tolist() == [["unit", 46]]


def test_two_cells_that_could_equally_be_at_fault_name_each_other(rng):
    density = rng.normal(1.055, 0.019, 250).round(4)
    table = pd.DataFrame({"density": density, "fat": (495 / density - 450).round(1)})
    table.loc[3] = 1.0512, 17.3
    first = cn.scan(table).cells.iloc[0]
    other = "fat" if first["column"] == "density" else "density"
    assert first["position"] == 3
    assert first["why"].endswith(f"; or else {other} is at fault")


def test_common_gross_errors_are_not_learned_as_a_tail(rng):
    level = rng.normal(size=4000)
    table = pd.DataFrame(
        {"upper": 125 + 15 * level, "lower": 81 + 5 * level + rng.normal(0, 4, 4000)}
    ).round(-1)
    true, slipped = table.copy(), rng.random(4000) < 0.02
    table.loc[slipped, "lower"] *= 10
    report = cn.scan(table)
    assert sorted(report.errors["position"]) == np.flatnonzero(slipped).tolist()
    # Each is put right where its row confirms that, and otherwise left for its owner.
    assert ((report.corrected == true) | (report.corrected == table)).all(axis=None)
    assert (
        report.errors.set_index("position")["suggested"]
        .sort_index()
        .equals(true["lower"][slipped].rename_axis("position"))
    )
    assert f"{slipped.sum()} values of lower seem to be 10 times too large" in str(report)


def test_the_same_surprise_in_many_rows_is_no_error(rng):
    leaves = rng.uniform(5, 23, 2000)
    lands = (leaves + rng.uniform(1, 2, 2000)) % 24
    assert (lands < leaves).sum() > 30
    assert cn.scan(pd.DataFrame({"leaves": leaves, "lands": lands}).round(2)).errors.empty


#: Of 10,000 workers, those with 0 to 9 years of school and with 10 to 18, as in the United States.
FEW_YEARS = [28, 8, 23, 36, 32, 37, 117, 72, 235, 231]
MORE_YEARS = [363, 385, 3747, 729, 1054, 410, 1376, 289, 828]


def test_the_common_steps_of_a_long_tail_are_no_errors_but_a_slip_is(rng, places):
    years = rng.permutation(np.repeat(np.arange(19), FEW_YEARS + MORE_YEARS))
    wage = np.exp(rng.normal(5 + 0.08 * years, 0.6)).round(2)
    table = pd.DataFrame({"education": years, "wage": wage})
    table.loc[:4, "education"] = 120
    assert places(cn.scan(table).errors) == {(row, "education") for row in range(5)}


def test_a_column_partly_in_metres_is_one_finding(scanned):
    report = scanned("metres")
    assert report.findings["count"].tolist() == [160]
    assert report.findings["message"][0] == (
        "In site A, height is about 1/100 as large as in the other rows, as if in metres, "
        "not centimetres."
    )
    assert set(report.errors.query("observed == 1.59")["suggested"]) == {159}
    assert report.corrected["height"].between(130, 215).all()
    assert not report.to_dict()["errors"]


def test_a_block_of_swapped_columns_is_one_finding(rng, tmp_path):
    true = pd.DataFrame(
        {
            "pH": rng.normal(7.3, 0.4, 500).round(1),
            "conductivity": rng.lognormal(6, 0.8, 500).round(),
        }
    )
    table = true.copy()
    table.iloc[470:] = true.iloc[470:, ::-1].to_numpy()
    table.to_csv(tmp_path / "water.csv", index=False)
    report = cn.scan(tmp_path / "water.csv")
    assert report.findings["message"].tolist() == [
        "pH and conductivity seem to be swapped from line 472 on, in 30 rows."
    ]
    assert report.corrected.equals(true)


def test_stray_words_are_one_finding_and_stay_in_the_corrected_table(people):
    table = people.astype({"height": object})
    table.loc[[3, 8], "height"] = "refused"
    report = cn.scan(table)
    assert report.findings[["kind", "positions"]].to_numpy().tolist() == [["stray words", [3, 8]]]
    assert report.corrected.equals(table)


def test_values_that_a_change_of_unit_rounded_to_zero_share_no_factor():
    assert conversion_between("mass", 40.0, 0.0, is_rounded=True) is None


def test_a_rare_count_is_never_corrected_to_the_usual_zero(people):
    drinks = np.zeros(len(people), dtype=int)
    drinks[:8] = 1, 1, 1, 1, 2, 2, 2, 8
    assert cn.scan(people.assign(drinks=drinks)).corrected["drinks"].tolist() == drinks.tolist()


def test_a_correction_changes_nothing_else(people):
    table = people.astype({"height": "int32"}).assign(note="x", serial=2**60 + np.arange(300))
    table.loc[1, "weight"] = np.nan
    true, table.loc[2, "height"] = table.copy(), 10 * table.loc[2, "height"]
    pd.testing.assert_frame_equal(cn.scan(table).corrected, true)


def test_a_table_without_mistakes_is_told_so(people):
    assert cn.scan(people).to_dict()["verdict"]["headline"] == "Nothing looks wrong."


def test_the_verdict_names_a_column_of_numbers_that_was_not_checked(people):
    verdict = cn.scan(people.assign(shoe=[f"{i}-{i + 2} EU" for i in range(300)])).to_dict()[
        "verdict"
    ]
    assert (
        verdict["headline"] == "Nothing looks wrong. But 1 column of numbers could not be checked."
    )
    assert verdict["advice"].endswith("Not checked: shoe.")


def test_a_detector_without_probabilities_speaks_of_unusual_values_only(people):
    people.loc[0, "height"] = 1700
    report = cn.scan(people, detector=cn.CutoffDetector())
    assert report.errors.empty
    assert report.cells["probability"].isna().all()
    assert report.corrected.equals(people)
    assert "wrong" not in str(report)


@pytest.mark.slow
def test_the_glass_spectra_are_groups_of_rows_and_no_errors(glass):
    summary = cn.scan(glass).to_dict()
    assert summary["cells"]["errors"] == 0
    assert summary["row_groups"]["groups"][0]["positions"] == list(range(142, 180))
