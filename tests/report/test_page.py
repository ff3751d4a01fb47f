import re
import shutil
from functools import cache

import pytest

import centralnorm as cn

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LINES = "#cell-list tbody tr:visible"


@pytest.fixture(scope="module", params=[pytest.param("chromium", marks=pytest.mark.slow)])
def browser(request):
    path = shutil.which(request.param) or shutil.which(f"{request.param}-browser")
    if not path:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def show(browser, tmp_path_factory):
    """Open some HTML in a shared tab. It must log no error and ask for nothing else."""
    path, complaints = tmp_path_factory.mktemp("page") / "report.html", []

    @cache
    def tab(javascript):
        page = browser.new_page(java_script_enabled=javascript)
        page.on("pageerror", complaints.append)
        page.on("console", complaints.append)
        page.on("request", lambda asked: asked.url == path.as_uri() or complaints.append(asked))
        return page

    def open_page(html, *, javascript=True, width=1280):
        path.write_text(html, encoding="utf-8")
        page = tab(javascript)
        page.set_viewport_size({"width": width, "height": 700})
        page.goto(path.as_uri())
        return page

    yield open_page
    assert not complaints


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


def test_the_filter_finds_columns_and_row_labels(show, mistyped_cars):
    page = show(mistyped_cars.to_html())
    page.fill("#cell-list [type=search]", "mpg")
    assert page.locator(LINES).count() == (unusual(mistyped_cars)["column"] == "MPG").sum()
    page.fill("#error-list [type=search]", "golf length")
    (line,) = page.locator("#error-list tr:visible .message").all_inner_texts()
    assert line.startswith("Length 425.5 is probably 4255")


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
