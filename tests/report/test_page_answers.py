"""Answering in the page, from a click to the corrected file."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.cli import main

HOSTILE = '=HYPERLINK("x"), <img src=x onerror=alert(1)> "ünï"'


def opened(page, place):
    # A page with one query has no filter.
    if page.is_visible("#review [type=search]"):
        page.fill("#review [type=search]", place)
    query = page.locator(".query:visible")
    if query.locator("details").first.get_attribute("open") is None:
        query.locator("summary").first.click()
    return query


def download(page, folder):
    with page.expect_download() as started:
        page.locator("#download").click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def answered(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return [line for line in csv.DictReader(stream) if line["answer"]]


def singles(clinic):
    return clinic.errors[clinic.errors["column"] == "V230"]


def test_from_a_click_to_the_corrected_file(show, clinic, clinic_file, tmp_path):
    page, errors = show(clinic.to_html()), singles(clinic)
    accepted, kept, emptied, typed = (errors.iloc[i] for i in range(4))
    page.click(".finding summary:has-text('30 values of V23')")
    page.click(".finding button:text('Accept for all')")
    opened(page, "line 49").get_by_role("button", name="Keep 1").click()
    opened(page, accepted.place).get_by_role("button", name="Accept").click()
    opened(page, kept.place).get_by_role("button", name="Keep").click()
    opened(page, emptied.place).get_by_role("button", name="Empty").click()
    opened(page, typed.place).get_by_label("The true value").fill("123.456")
    answers = download(page, tmp_path)
    assert answers.name == "clinic-answers.csv"

    corrected = tmp_path / "corrected.csv"
    main(["scan", str(clinic_file), "--answers", str(answers), "--corrected", str(corrected)])
    before, after = pd.read_csv(clinic_file), pd.read_csv(corrected)
    expected = before["V23"].copy()
    expected[[row for row in range(7, 1200, 40) if row != 47]] /= 10
    np.testing.assert_allclose(after["V23"], expected)
    positions = [one.position for one in (accepted, kept, emptied, typed)]
    np.testing.assert_allclose(
        after["V230"][positions], [accepted.suggested, kept.observed, np.nan, 123.456]
    )


def test_the_next_page_drops_what_is_answered_and_its_download_keeps_it(
    show, clinic, clinic_file, tmp_path
):
    first, second = singles(clinic)["place"][:2]
    page = show(clinic.to_html())
    opened(page, first).get_by_role("button", name="Keep").click()
    page = show(cn.scan(clinic_file, answers=download(page, tmp_path)).to_html())
    assert "1 earlier answer is taken into account" in page.inner_text(".lead")
    assert first not in page.locator(".query .place").all_text_contents()
    opened(page, second).get_by_role("button", name="Empty").click()
    lines = answered(download(page, tmp_path))
    assert {line["place"]: line["answer"] for line in lines} == {first: "keep", second: "empty"}


def test_the_download_has_the_lines_of_the_queries_file(show, clinic, tmp_path):
    page = show(clinic.to_html())
    page.locator(".query:visible [name=note]").fill("asked the lab")
    clinic.write_queries(tmp_path / "queries.csv")
    ours, theirs = (
        pd.read_csv(path, dtype=str)
        .drop(columns="note")
        .sort_values(["key", "column"], ignore_index=True)
        for path in (download(page, tmp_path), tmp_path / "queries.csv")
    )
    pd.testing.assert_frame_equal(ours, theirs)


def test_answers_survive_a_reload_and_can_be_taken_back(show, clinic):
    page, (first, second) = show(clinic.to_html()), singles(clinic)["place"][:2]
    assert not page.is_visible("#download")
    opened(page, first).get_by_role("button", name="Keep").click()
    query = opened(page, second)
    query.get_by_label("The true value").fill("120.5")
    query.get_by_label("Note").fill("from the chart")
    page.reload()
    assert page.inner_text("#answer-bar b") == "2 answers, 1 note."
    query = opened(page, second)
    assert query.locator(".state").inner_text() == "Now 120.5"
    assert query.get_by_label("The true value").input_value() == "120.5"
    assert query.get_by_label("Note").input_value() == "from the chart"
    opened(page, first).get_by_role("button", name="Keep", pressed=True).click()
    page.reload()
    assert page.inner_text("#answer-bar b") == "1 answer, 1 note."


def test_a_kept_answer_does_not_pass_to_another_value(show, planted):
    page = show(cn.scan(planted).to_html())
    opened(page, "item 3").get_by_role("button", name="Keep").click()
    changed = planted.copy()
    changed.loc[3, "mass"] *= 2
    Path(page.url.removeprefix("file://")).write_text(cn.scan(changed).to_html(), encoding="utf-8")
    page.reload()
    assert not opened(page, "item 3").locator(".state").inner_text()


def test_answering_by_keyboard_alone(show, clinic, tmp_path):
    page, places = show(clinic.to_html()), singles(clinic)["place"].tolist()
    page.focus("#error-list summary")
    for key in "Tab", "Space", "n", "k", "n", "e", "n", "v", "9", "9", "Enter", "n":
        page.keyboard.press(key)
    assert places[4] in page.inner_text("summary:focus")
    for _ in range(9):
        page.keyboard.press("n")
    assert page.locator("summary:focus").is_visible()
    assert places[13] in page.inner_text("summary:focus")
    given = {line["place"]: line["answer"] for line in answered(download(page, tmp_path))}
    assert given == dict(zip(places, ["accept", "keep", "empty", "99"], strict=False))


def test_answering_by_touch_on_a_phone(show, clinic):
    page = show(clinic.to_html(), width=360, touch=True)
    query = page.locator("#error-list .query").nth(1)
    query.locator("summary").tap()
    button = query.get_by_role("button", name="Keep")
    button.tap()
    assert query.locator(".state").inner_text() == "Kept"
    assert button.bounding_box()["height"] >= 44
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_typed_value_that_is_no_number_is_refused_aloud(show, clinic):
    page = show(clinic.to_html())
    query = page.locator("#error-list .query").first
    query.get_by_label("The true value").fill("1,5")
    page.keyboard.press("Enter")
    assert query.get_by_role("alert").inner_text().startswith("Not saved")
    assert not page.is_visible("#download")


@pytest.mark.parametrize("label", [HOSTILE, "empty", "no", "-1", "a;=1+1"])
def test_typed_text_stays_text_all_the_way(show, clean, tmp_path, label):
    table = clean.assign(city=["Amsterdam", "Rotterdam"] * 200)
    table.loc[1, ["name", "city"]] = HOSTILE, "Rotterdan"
    page = show(cn.scan(table).to_html())
    query = opened(page, "Rotterdan")
    query.get_by_label("The true value").fill(label)
    query.get_by_label("Note").fill(HOSTILE)
    page.reload()
    assert opened(page, "Rotterdan").locator(".state").text_content() == f"Now {label}"
    assert page.locator("img").count() == 0
    answers = download(page, tmp_path)
    (line,) = answered(answers)
    assert line["note"] == line["row"] == f"'{HOSTILE}"
    assert cn.scan(table, answers=answers).corrected.loc[1, "city"] == label


def test_a_repeated_row_can_be_left_out(show, clean, tmp_path):
    table = pd.concat([clean, clean[17:18]], ignore_index=True)
    page = show(cn.scan(table).to_html())
    opened(page, "index 400").get_by_role("button", name="Leave the row out").click()
    corrected = cn.scan(table, answers=download(page, tmp_path)).corrected
    assert corrected["name"].tolist() == clean["name"].tolist()


def test_a_notebook_says_that_it_cannot_keep_answers_but_downloads_them(show, report, tmp_path):
    page = show(report._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator(".query [value=keep]").first.click()
    assert "cannot keep them" in frame.locator("#answer-bar").inner_text()
    with page.expect_download() as started:
        frame.locator("#download").click()
    assert [line["answer"] for line in answered(started.value.path())] == ["keep"]
