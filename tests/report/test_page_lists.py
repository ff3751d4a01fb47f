"""Filtering, unfolding and printing the page's lists, in a browser."""

import re
import shutil
import subprocess

import pandas as pd
import pytest

BOX = "#review [type=search]"
PLACES = ".query:visible > details > summary .place"


def places(queries):
    return sorted(queries["place"])


def shown(page):
    return sorted(page.locator(PLACES).all_inner_texts())


def test_every_likely_error_is_on_the_page_and_a_finding_unfolds_to_its_cells(show, clinic):
    page = show(clinic.to_html(), javascript=False)
    page.click(".finding summary:has-text('30 values of V23')")
    page.click(".finding label:has-text('Show all 30 cells')")
    cells = page.locator(f".finding {PLACES}").all_inner_texts()
    assert sorted(cells) == sorted(f"line {row + 2}" for row in range(7, 1200, 40))
    page.click("#error-list label")
    assert shown(page) == places(clinic.errors)


@pytest.mark.parametrize("text", ["49", "line 49", "P0047"])
def test_the_filter_finds_one_line_even_within_a_finding(show, clinic, text):
    # Line 449 has an error too.
    page = show(clinic.to_html())
    page.fill(BOX, text)
    assert shown(page) == ["line 49"]
    page.fill(BOX, "")
    assert not page.locator(".finding .query:visible").count()


def test_the_filter_tells_a_column_from_one_with_a_longer_name(show, clinic):
    page, queries = show(clinic.to_html()), clinic.queries
    page.fill(BOX, "v23")
    assert shown(page) == places(queries[queries["column"] == "V23"])
    page.fill(BOX, "")
    page.select_option("#review [aria-label='Filter by column']", "V230")
    assert shown(page) == places(queries[queries["column"] == "V230"])
    page.fill("#cell-list [type=search]", "V23")
    assert set(page.locator("#cell-list .column:visible").all_inner_texts()) == {"V23"}


def test_the_filter_finds_a_group_and_lists_the_groups_by_number(show, clinic, clinic_file):
    page, sites = show(clinic.to_html()), pd.read_csv(clinic_file)["site"]
    menu = page.locator("#review [aria-label='Filter by site']")
    assert menu.locator("option").all_inner_texts() == ["Any site", "site 2", "site 9", "site 10"]
    expected = places(clinic.queries[sites[clinic.queries["position"]].to_numpy() == "site 9"])
    menu.select_option("site 9")
    assert shown(page) == expected
    menu.select_option("")
    page.fill(BOX, "site 9")
    assert shown(page) == expected
    page.select_option("#cell-list [aria-label='Filter by site']", "site 10")
    rows = [int(label[1:]) for label in page.locator("#cell-list .row:visible").all_inner_texts()]
    assert set(sites[rows]) == {"site 10"}


def test_after_back_the_box_and_the_list_agree(show, clinic):
    page = show(clinic.to_html())
    everything = shown(page)
    page.fill(BOX, "line 49")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_timeout(100)
    assert shown(page) == (["line 49"] if page.input_value(BOX) else everything)


def test_queries_can_be_put_in_the_order_of_the_table(show, clinic):
    page = show(clinic.to_html())
    page.select_option("#order", "position")
    lines = [int(place[5:]) for place in page.locator("#error-list .place").all_text_contents()]
    assert lines == sorted(lines)


@pytest.mark.parametrize("javascript", [True, False])
@pytest.mark.parametrize("listing", ["#error-list", "#cell-list"])
def test_show_all_keeps_the_readers_place(show, clinic, listing, javascript):
    page = show(clinic.to_html(), javascript=javascript)
    button, line = page.locator(f"{listing} > label"), page.locator(f"{listing} .lines > *").nth(11)
    # With little of the list in view, a browser would follow what comes after it.
    page.mouse.wheel(0, line.bounding_box()["y"] - 5)
    page.wait_for_timeout(300)
    before = line.bounding_box()["y"]
    button.click()
    assert page.locator(f"{listing} .lines > *").last.is_visible()
    assert line.bounding_box()["y"] == before


def test_by_keyboard_show_all_goes_on_at_the_first_new_line_and_show_fewer_stays(show, clinic):
    page = show(clinic.to_html())
    page.focus("#error-list-all")
    page.keyboard.press("Space")
    assert page.locator("#error-list .query").nth(12).locator("summary:focus").count() == 1
    button = page.locator("#error-list > label")
    button.scroll_into_view_if_needed()
    before = button.bounding_box()["y"]
    button.click()
    assert button.bounding_box()["y"] == pytest.approx(before, abs=1)


def printed(page, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("there is no pdftotext on PATH")
    page.pdf(path=tmp_path / "page.pdf", format="A4")
    command = ["pdftotext", "-layout", str(tmp_path / "page.pdf"), "-"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("javascript", [True, False])
def test_a_print_has_every_likely_error_and_says_what_it_left_out(
    show, clinic, tmp_path, javascript
):
    page = show(clinic.to_html(), javascript=javascript)
    if javascript:
        page.fill(BOX, "line 49")
    errors, rest = printed(page, tmp_path).split("Unusual values")
    assert set(re.findall(r"P\d{4} +(line \d+)", errors)) >= set(clinic.errors["place"])
    n_unusual = len(clinic.cells) - len(clinic.errors)
    assert f"Only the first 12 of these {n_unusual} values are printed" in rest
    assert len(re.findall(r"P\d{4} +line", rest.split("Where they are")[0])) == 12


def test_a_print_has_every_column_of_the_heatmap(show, long_names, tmp_path):
    page = show(long_names.to_html())
    first_row = page.locator(".close-up tbody tr:first-child td").all_text_contents()
    assert len(first_row) == 14
    heatmap = printed(page, tmp_path).split("Where they are")[1].split("The whole table")[0]
    assert all(value in heatmap for value in first_row)
    page.emulate_media(media="print")
    assert page.locator(".by-row .tops span:visible").count() == 14
