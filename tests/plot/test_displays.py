"""What all Displays have in common."""

from io import BytesIO

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import PowerTransformer

import centralnorm as cn
from centralnorm import plot

DISPLAYS = [getattr(plot, name) for name in plot.__all__]
NOT_A_FORMULA = r"$\oops{$ a_b"


@pytest.mark.parametrize("kind", DISPLAYS)
def test_a_display_draws_a_detector_on_bare_axes(ax, detector, cars, kind):
    figures = plt.get_fignums()
    display = kind.from_estimator(detector, cars, ax=ax)
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert ax.has_data()
    assert plt.get_fignums() == figures


def test_a_new_figure_changes_no_global_style():
    settings = dict(mpl.rcParams)
    display = plot.ScreeDisplay([0.7, 0.3]).plot()
    assert display.figure_.number in plt.get_fignums()
    plt.close(display.figure_)
    assert dict(mpl.rcParams) == settings


@pytest.mark.parametrize("kind", DISPLAYS)
def test_an_unsuitable_estimator_is_named_with_the_suitable_ones(kind):
    X = np.arange(10.0).reshape(5, 2)
    with pytest.raises(TypeError, match=f"{kind.__name__} cannot draw this PowerTransformer. Give"):
        kind.from_estimator(PowerTransformer().fit(X), X)


@pytest.mark.parametrize("kind", DISPLAYS)
def test_an_estimator_must_be_fitted(kind, cars):
    with pytest.raises(NotFittedError):
        kind.from_estimator(cn.OutlierDetector(), cars)


@pytest.mark.parametrize(
    "display",
    [
        plot.CellMapDisplay(pd.DataFrame([[9.0]], [NOT_A_FORMULA], [NOT_A_FORMULA + "\x00"])),
        plot.CutoffDisplay([1, 2], lower=0, upper=3, name=NOT_A_FORMULA),
        plot.BiplotDisplay([[1, 2], [3, -1]], pd.DataFrame([[1, 0]], [NOT_A_FORMULA])),
        plot.ContributionDisplay([1], [1], name=NOT_A_FORMULA),
        plot.LoadingsDisplay(pd.DataFrame([1], [NOT_A_FORMULA])),
        plot.QQDisplay([1, 2], [1, 2], name=NOT_A_FORMULA),
        plot.OutlierMapDisplay(
            pd.Series([9.0], [NOT_A_FORMULA]), [9.0], score_cutoff=3, orthogonal_cutoff=3
        ),
    ],
    ids=lambda display: type(display).__name__,
)
def test_text_from_the_table_stays_text(ax, display):
    with mpl.rc_context({"svg.fonttype": "none"}):
        display.plot(ax).figure_.savefig(file := BytesIO(), format="svg")
    assert f">{NOT_A_FORMULA}</text>" in file.getvalue().decode()
