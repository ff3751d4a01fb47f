import numpy as np
import pandas as pd
import pytest

import centralnorm as cn

ANSWERS = {"S0051": "keep", "S0011": "accept", "S0021": "170", "S0041": "Empty"}


def notes_of(report):
    return " ".join(report.to_dict()["notes"])


def test_answers_outrank_the_checks(delivery, first, rescan, answered):
    table = delivery("month1")
    report = rescan(table, answered(first.queries, **ANSWERS))
    assert not set(ANSWERS) & {*report.queries["row"], *report.errors["row"]}
    assert report.to_dict()["verdict"]["errors"] == first.to_dict()["verdict"]["errors"] - 4
    expected = table.copy()
    expected.loc[[10], "weight"], expected.loc[[20], "height"] = 105.3, 170
    expected.loc[[40], "hb"] = np.nan
    pd.testing.assert_frame_equal(report.corrected, expected)
    assert report.changes["by_answer"].tolist() == [True] * 3
    assert "'170'" in report.changes["why"][1]


def test_keep_stops_a_sure_correction(delivery, first, rescan, answered):
    assert first.changes[["row", "by_answer"]].to_numpy().tolist() == [["S0041", False]]
    assert rescan(delivery("month1"), answered(first.queries, S0041="keep")).changes.empty


@pytest.mark.parametrize("labels", ["own", "none", "repeated", "index", "counter"])
def test_an_answer_outlives_sorting_new_rows_and_a_new_column(delivery, labels):
    def prepared(table):
        if labels == "index":
            return table.set_index("subject_id")
        if labels == "repeated":
            return table.assign(subject_id=table["subject_id"].str[:4])
        table = table if labels == "own" else table.select_dtypes("number")
        table = table.reset_index(drop=True)
        return table.reset_index(names="Unnamed: 0") if labels == "counter" else table

    before = cn.scan(prepared(delivery("month1")))
    later = prepared(delivery("appended").sample(frac=1, random_state=0)).assign(crp="pending")
    after = cn.scan(later, detector=before.detector, answers=before.queries.assign(answer="keep"))
    assert len(before.errors) >= 5
    assert after.errors.empty
    assert after.changes.empty
    assert "lapsed" not in notes_of(after)


def test_an_answer_lapses_when_its_value_changes(delivery, first, rescan, answered):
    table = delivery("month1")
    table.loc[50, "creatinine"] = 7800
    with pytest.warns(cn.CentralNormWarning, match="lapsed"):
        report = rescan(table, answered(first.queries, S0051="keep"))
    assert "creatinine is now 7800, not 780" in notes_of(report)
    assert "S0051" in report.errors["row"].tolist()


def test_an_answer_holds_when_another_cell_of_its_row_changes(delivery, first, rescan, answered):
    table = delivery("month1")
    table.loc[50, "age"] += 1
    assert "S0051" not in rescan(table, answered(first.queries, S0051="keep")).errors["row"].array


def test_a_later_visit_with_the_same_value_is_asked_about_anew(delivery, first, rescan, answered):
    table = delivery("month1")
    table = pd.concat([table.iloc[[50]].assign(visit_date="2026-01-30"), table], ignore_index=True)
    errors = rescan(table, answered(first.queries, S0051="keep")).errors
    assert errors.query("column == 'creatinine'")["position"].tolist() == [0]


def test_an_answer_that_fits_two_rows_is_followed_in_neither(delivery, first, rescan, answered):
    table = delivery("month1")
    table = pd.concat([table, table.iloc[[40]]], ignore_index=True)
    table.loc[[40, 300], "age"] += [1, 2]
    report = rescan(table, answered(first.queries, S0041="keep"))
    assert "2 rows fit it" in notes_of(report)
    assert report.changes.empty
    assert set(report.errors.query("observed == 145")["position"]) == {40, 300}


def test_an_answer_may_be_written_by_hand(delivery, rescan):
    line = {"key": "S0031", "column": "sbp", "observed": 84, "answer": 150}
    assert rescan(delivery("month1"), pd.DataFrame([line])).corrected.loc[30, "sbp"] == 150


@pytest.mark.parametrize("answer", ["kep", "yes", "about 80", "80 lb", "1,053", "inf", "n/a"])
def test_an_unreadable_answer_is_named(delivery, first, rescan, answered, answer):
    queries = answered(first.queries, S0051=answer)
    with pytest.raises(ValueError, match=f"index {queries['answer'].ne('').argmax()}: '{answer}'"):
        rescan(delivery("month1"), queries)


def test_two_answers_must_agree(delivery, first, rescan, answered):
    table, accept = delivery("month1"), answered(first.queries, S0041="accept")
    assert len(rescan(table, [accept, answered(first.queries, S0041="14.5")]).changes) == 1
    with pytest.raises(ValueError, match=r"'accept', in conflict with .* 'keep'"):
        rescan(table, [accept, answered(first.queries, S0041="keep")])


def finding(report, kind, answer):
    found = report.findings.query("kind == @kind")
    assert len(found) == 1
    return found.assign(answer=answer)


@pytest.mark.parametrize(("answer", "after"), [("accept", np.nan), ("keep", -99), ("50", 50)])
def test_a_finding_is_answered_once_and_a_cell_outranks_it(delivery, answer, after):
    table = delivery("unchanged")
    table.loc[:19, "age"] = -99
    before = cn.scan(table)
    own = before.queries.query("position == 3 and column == 'age'").assign(answer="33")
    answers = pd.concat([finding(before, "placeholder", answer), own])
    report = cn.scan(table, detector=before.detector, answers=answers)
    ages = report.corrected["age"].to_numpy(float, na_value=np.nan)[:20]
    np.testing.assert_array_equal(ages, [after] * 3 + [33] + [after] * 16)
    assert report.findings.empty
    assert report.errors.empty


def test_a_finding_refuses_an_answer_that_makes_no_sense(delivery, rescan):
    table = delivery("sbp_shift")
    with pytest.raises(ValueError, match="takes keep, not 'empty'"):
        rescan(table, finding(rescan(table), "shift", "empty"))


def test_a_unit_is_converted_when_it_is_accepted(delivery, rescan):
    table = delivery("glucose_unit")
    report = rescan(table, finding(rescan(table), "changed unit", "accept"))
    np.testing.assert_allclose(report.corrected["glucose"], table["glucose"] / 18.016, atol=0.051)
    assert report.findings.empty


def test_repeated_rows_are_left_out_and_the_answer_then_lapses(delivery, rescan):
    twice = delivery("loaded_twice")
    before = rescan(twice)
    for answers in (
        finding(before, "repeated rows", "accept"),
        before.queries.assign(answer="accept"),
    ):
        report = rescan(twice, answers)
        pd.testing.assert_frame_equal(report.corrected, twice[:300])
        assert report.changes["column"].tolist() == [None] * 300
        assert report.findings.empty
        assert len(rescan(twice[:300], answers).corrected) == 300


def test_a_swap_is_made_whole_or_not_at_all():
    rng = np.random.default_rng(0)
    size = rng.normal(size=(300, 1)) + 0.2 * rng.normal(size=(300, 3))
    table = pd.DataFrame(size * [5, 60, 2] + [50, 700, 20], columns=[*"abc"]).round(1)
    true = table.copy()
    table.loc[7, ["a", "b"]] = true.loc[7, ["b", "a"]].to_numpy()
    before = cn.scan(table)
    half = before.queries.query("position == 7 and column == 'a'")
    for answer, expected in ("accept", true), ("keep", table):
        report = cn.scan(table, detector=before.detector, answers=half.assign(answer=answer))
        pd.testing.assert_frame_equal(report.corrected, expected)


def line(column, observed, answer, suggested=""):
    cells = {"column": column, "observed": observed, "suggested": suggested, "answer": answer}
    return pd.DataFrame([{"key": "S0001"} | cells])


@pytest.mark.parametrize(
    ("written", "observed", "answer", "expected"),
    [
        ("%Y-%m-%d", "2026-01-18", "2026-02-03", "2026-02-03"),
        ("%Y-%m-%d", "18.01.26", "03.02.26", "2026-02-03"),
        ("%Y-%m-%d", "01/18/26", "02/03/26", "2026-02-03"),
        ("%d/%m/%Y", "18/01/2026", "03/02/2026", "03/02/2026"),
        ("%m/%d/%Y", "01/18/2026", "2026-02-03", "02/03/2026"),
        (None, "2026-01-18", "3 Feb 2026", pd.Timestamp("2026-02-03")),
    ],
)
def test_a_date_is_written_as_its_column_is(delivery, rescan, written, observed, answer, expected):
    table = delivery("month1")
    dates = pd.to_datetime(table["visit_date"])
    table["visit_date"] = dates.dt.strftime(written) if written else dates
    corrected = rescan(table, line("visit_date", observed, answer)).corrected["visit_date"]
    assert (corrected[0], corrected.dtype) == (expected, table["visit_date"].dtype)


def test_a_date_that_can_be_read_in_two_ways_is_refused(delivery, rescan):
    with pytest.raises(ValueError, match="the day or the month"):
        rescan(delivery("month1"), line("visit_date", "2026-01-18", "03/02/2026"))


def test_a_misspelt_word_does_not_become_a_label(delivery, rescan):
    table = delivery("month1").astype({"site": "category"})
    with pytest.raises(ValueError, match="double quotes"):
        rescan(table, line("site", "North", "kepp"))
    for answer, label in ('"keep"', "keep"), ("Central", "Central"):
        sites = rescan(table, line("site", "North", answer)).corrected["site"]
        assert (sites[0], sites.dtype) == (label, "category")


def test_there_is_nothing_to_accept_without_a_suggestion(delivery, rescan):
    report = rescan(delivery("month1"), line("site", "North", "accept"))
    assert "no suggestion to accept" in notes_of(report)
    assert report.corrected["site"][0] == "North"
