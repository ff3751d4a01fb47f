import re

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn

LINES = "#cell-list tbody tr:visible"


def test_the_same_input_gives_the_same_bytes(planted, report, tmp_path):
    cn.scan(planted.copy()).write_html(tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == report.to_html().encode()


def test_the_sections_come_in_order(report):
    sections = re.findall(r'<section id="(\w+)"', report.to_html())
    assert sections == ["verdict", "cells", "heatmap", "rows", "columns", "settings"]


def unusual(report):
    return report.cells[len(report.errors) :]


def test_a_column_has_its_transform_plots_and_warning(topgear):
    cars = cn.scan(topgear.assign(Wheels=4))
    lines = {
        re.search(r'"key">(\w+)', line)[1]: line
        for line in cars.to_html().splitlines()
        if 'class="transform"' in line
    }
    assert "λ = " in lines["MPG"]
    assert lines["MPG"].count("<svg") == 2
    assert "Warning:" in lines["Wheels"]


def test_it_reads_and_unfolds_without_javascript(show, cars):
    page = show(cars.to_html(), javascript=False)
    assert page.locator(".by-row .heatmap").is_visible()
    assert page.locator(".map use").count() == 297
    assert page.locator(LINES).count() == 12
    page.click("#cell-list label")
    assert page.locator(LINES).count() == len(unusual(cars))


def test_the_heatmap_can_be_ordered_by_group_without_javascript(show, mistyped_cars):
    page = show(mistyped_cars.to_html(), javascript=False)
    assert not page.locator(".by-group").is_visible()
    page.click("label:text('By Make')")
    assert "Alfa Romeo" in page.inner_text(".by-group .sides")
    assert page.locator(".by-group .error").first.is_visible()
    assert not page.locator(".by-row").is_visible()


def test_headings_sort_numbers_and_words(show, cars):
    page = show(cars.to_html())
    page.click("#cell-list button:text('Observed')")
    numbers = [float(text) for text in page.locator("#cell-list .observed").all_text_contents()]
    assert numbers == sorted(unusual(cars)["observed"])
    page.click("#cell-list button:text('Column')")
    page.click("#cell-list button:text('Column')")
    names = page.locator("#cell-list .column").all_text_contents()
    assert names == sorted(unusual(cars)["column"], key=str.lower, reverse=True)


def test_hovering_over_the_heatmap_gives_details(show, cars):
    page = show(cars.to_html())
    page.hover(".blocks [title*='BMW i3, MPG']")
    page.hover(".blocks [data-details*='BMW i3, MPG']", position={"x": 2, "y": 2})
    assert "MPG is 470, expected" in page.inner_text(".tooltip")


def test_kinds_of_cell_differ_by_more_than_colour(show, cars):
    page = show(cars.to_html())
    shape = """block => [getComputedStyle(block).backgroundImage.includes("repeating"),
        ...["clipPath", "borderRadius"].map(key => getComputedStyle(block, "::before")[key])]"""
    kinds = ("high", "low", "missing", "skipped")
    shapes = {tuple(page.locator(f".heatmap .{kind}").first.evaluate(shape)) for kind in kinds}
    assert len(shapes) == len(kinds)


def test_text_from_the_table_stays_text_and_fits_a_phone(show, hostile):
    page = show(hostile.to_html(), width=360)
    assert page.locator("script").count() == 1
    assert page.locator("img").count() == 0
    assert "<script>window.hacked = 1</script>" in page.inner_text("#error-list")
    assert "<b>skipped" in page.inner_text("#columns")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_notebook_gets_the_working_page_in_a_frame(show, report):
    page = show(report._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator("nav a").last.click()
    frame.locator("#cell-list [type=search]").fill("item 7")
    assert "item 7" in frame.locator(LINES).first.inner_text()
    assert page.frames[1].url == "about:srcdoc"


def test_arrow_keys_go_through_the_heatmap(show, cars):
    page = show(cars.to_html())
    page.focus("#by-row")
    page.keyboard.press("Tab")
    first = page.locator(".by-row .blocks i").first
    assert page.inner_text(".tooltip") == first.get_attribute("data-details")
    page.keyboard.press("ArrowDown")
    below = page.locator(".blocks .current").bounding_box()
    assert below["x"] == first.bounding_box()["x"]
    assert below["y"] > first.bounding_box()["y"]
    page.keyboard.press("Escape")
    assert not page.inner_text(".tooltip")


def test_arrow_keys_go_through_the_worst_rows(show, report):
    page = show(report.to_html())
    page.focus(".close-up")
    for key in "Home", "ArrowRight", "ArrowRight", "ArrowRight":
        page.keyboard.press(key)
    assert page.inner_text(".tooltip").startswith("item 3, mass: 100000\nExpected")


def test_a_point_of_the_outlier_map_gives_its_columns_by_keyboard(show, report):
    page = show(report.to_html())
    page.focus(".map")
    seen = {}
    for key in "Home", "ArrowRight", "ArrowRight":
        page.keyboard.press(key)
        label, _, details = page.inner_text(".tooltip").partition(": ")
        seen[label] = details
    assert seen["item 3"].endswith("Flagged in mass")
    assert seen["item 5"].endswith("Flagged in width")
    assert "item 3 (mass)" in page.locator(".names.wide text").all_text_contents()


@pytest.mark.parametrize("n_groups", [12, 150])
def test_groups_that_are_numbers_sort_as_numbers_in_the_heatmap(n_groups):
    rng = np.random.default_rng(0)
    plots = np.repeat(np.arange(1, n_groups + 1), 10)
    table = pd.DataFrame({"plot": plots, "yield": plots + rng.normal(size=len(plots))})
    table.loc[plots == 10, "yield"] = np.nan
    html = cn.scan(table, groups="plot", time=None).to_html()
    by_group = html[html.index('class="by-group"') :]
    labels = re.findall(r'/1">(\d+)[^<]*</span>', by_group)
    assert list(map(int, labels)) == sorted(map(int, labels))
    assert re.search(r'title="plot (9 to )?10, column yield\n10 missing', by_group)


def test_long_names_stay_distinct(show, long_names):
    page = show(long_names.to_html())
    n_columns = len(long_names.to_dict()["columns"])
    for selector in ".close-up thead th", ".by-row .tops:not(.last) span", "#column-list .key":
        names = page.locator(selector).all_text_contents()
        assert len(set(names)) == len(names) == n_columns


@pytest.mark.parametrize("scan", ["cars", "long_names", "clinic", "hostile"])
def test_nothing_scrolls_sideways_at_900_pixels(show, request, scan):
    page = show(request.getfixturevalue(scan).to_html(), width=885)  # Less a scroll bar.
    page.evaluate("document.querySelectorAll('.unfold').forEach(one => one.checked = true)")
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    scrolling = """[...document.querySelectorAll("html, body *")].filter(one =>
        (one.matches("html") || /auto|scroll/.test(getComputedStyle(one).overflowX))
        && one.scrollWidth > one.clientWidth).map(one => one.className || one.tagName)"""
    assert page.evaluate(scrolling) == []
