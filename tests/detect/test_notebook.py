import numpy as np
import pandas as pd
import pytest

import centralnorm as cn


@pytest.fixture(scope="module")
def pca():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 1)) + 0.1 * rng.normal(size=(200, 4))
    return cn.MacroPCA(1).fit(pd.DataFrame(values, columns=["<b>", *"bcd"]))


def rows(pca, n_rows):
    index = pd.MultiIndex.from_product([["<i>"], range(n_rows)])
    return pd.DataFrame(0.0, index, pca.feature_names_in_)


def test_cells_show_their_counts_and_the_worst_first_with_text_as_text(pca):
    table = rows(pca, 13)
    table["<b>"] = [*(1000.125 + np.arange(12)), np.nan]
    html = pca.cells(table)._repr_html_()
    assert "12 of 51 cells flagged, and 1 missing, in a table of 13 x 4." in html
    assert html.index("1011.125") < html.index("1002.125")
    assert "1001.125" not in html
    assert "And 2 more" in html
    assert "<td>&lt;i&gt; 11</td>" in html
    assert "<b>" not in html


def test_distances_show_their_kinds_and_the_furthest_first(pca):
    table = rows(pca, 4)
    table.iloc[1], table.iloc[2] = 9, [50, -50, 50, -50]
    html = pca.distances(table)._repr_html_()
    assert "2 regular" in html
    assert "1 good leverage" in html
    assert html.index("&lt;i&gt; 2") < html.index("&lt;i&gt; 1")
    assert "&lt;i&gt; 0" not in html


def test_regular_rows_need_no_list(pca):
    table = rows(pca, 2)
    assert "<table" not in pca.cells(table)._repr_html_() + pca.distances(table)._repr_html_()
