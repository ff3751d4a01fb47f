import shutil

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn

HOSTILE_LABEL = "<script>window.hacked = 1</script>[bold]\x1b[31m"
HOSTILE_COLUMN = '"><img src=x onerror=hacked=1>$x$'
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def clean():
    """Four lognormal columns that share one factor, and a name for each row."""
    rng = np.random.default_rng(0)
    logs = rng.normal(size=(400, 1)) + 0.15 * rng.normal(size=(400, 4))
    table = pd.DataFrame(100 * np.exp(0.4 * logs), columns=["length", "width", "height", "mass"])
    table.insert(0, "name", [f"item {i}" for i in range(len(table))])
    return table


@pytest.fixture(scope="session")
def planted(clean):
    """Row 3 has a wild cell, row 5 one that only its row gives away, and row 7 is all wrong."""
    table = clean.copy()
    table.iloc[[3, 5], 1:] = [[100, 100, 100, 1e5], [150, 65, 150, 150]]
    table.iloc[7, 1:] = [5000, 2, 5000, 2]
    table.loc[9, "height"] = np.nan
    return table.assign(colour="red")


@pytest.fixture(scope="session")
def report(planted):
    return cn.scan(planted)


@pytest.fixture(scope="session")
def cars(topgear):
    return cn.scan(topgear)


@pytest.fixture(scope="session")
def mistyped_cars(topgear):
    """One length is in centimetres."""
    table = topgear.copy()
    table.loc[table["Model"] == "Golf", "Length"] /= 10
    return cn.scan(table)


@pytest.fixture(scope="session")
def hostile(planted):
    table = planted.rename(columns={"mass": HOSTILE_COLUMN, "colour": "<b>skipped"})
    table.loc[3, "name"] = HOSTILE_LABEL
    return cn.scan(table)


@pytest.fixture(scope="session")
def long_names():
    """Fourteen columns of large numbers, whose names differ only in their middle."""
    rng = np.random.default_rng(1)
    name = "mean_concentration_in_the_upper_layer_of_element_{}_in_milligrams_per_kilogram_of_soil"
    values = 1e6 * (5 + rng.normal(size=(200, 1)) + 0.2 * rng.normal(size=(200, 14)))
    values[np.arange(14), np.arange(14)] *= 10
    table = pd.DataFrame(values.round(), columns=[name.format(j) for j in range(14)])
    table.index = [f"A sample from the northern slope of the hill, number {i}" for i in range(200)]
    return cn.scan(table)


@pytest.fixture(scope="session")
def clinic_file(tmp_path_factory):
    """V23 is ten times too large in every 40th row from 7, and V230 is far too high in 25 rows."""
    rng = np.random.default_rng(2)
    size = rng.normal(size=(1200, 1)) + 0.1 * rng.normal(size=(1200, 4))
    table = pd.DataFrame((120 + 10 * size).round(1), columns=["V2", "V23", "V230", "V4"])
    table.insert(0, "site", rng.choice(["site 2", "site 9", "site 10"], len(table)))
    table.insert(0, "patient", [f"P{i:04}" for i in range(len(table))])
    table.loc[7::40, "V23"] *= 10
    table.loc[10::48, "V230"] += rng.uniform(40, 70, 25)
    path = tmp_path_factory.mktemp("clinic") / "clinic.csv"
    table.round(1).to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def clinic(clinic_file):
    return cn.scan(clinic_file)


@pytest.fixture(scope="module", params=[pytest.param("chromium", marks=pytest.mark.slow)])
def browser(request):
    path = shutil.which(request.param) or shutil.which(f"{request.param}-browser")
    if not path:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open some HTML in a browser with empty storage. It must log nothing and ask for nothing."""
    path, complaints, contexts = tmp_path / "report.html", [], []

    def open_page(html, *, javascript=True, width=1280, touch=False):
        path.write_text(html, encoding="utf-8")
        viewport = {"width": width, "height": 700}
        contexts.append(
            browser.new_context(java_script_enabled=javascript, viewport=viewport, has_touch=touch)
        )
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("request", lambda asked: asked.url == path.as_uri() or complaints.append(asked))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not complaints
