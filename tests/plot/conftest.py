import matplotlib as mpl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import centralnorm as cn

mpl.use("agg")


@pytest.fixture
def ax():
    """Axes of a figure that pyplot does not know."""
    figure = Figure(figsize=(6.4, 4.8), dpi=100)
    FigureCanvasAgg(figure)
    return figure.add_subplot()


@pytest.fixture(scope="session")
def cars():
    table = cn.datasets.load_topgear().set_index(["Make", "Model"])
    return table[["Price", "BHP", "TopSpeed", "MPG", "Weight", "Length"]]


@pytest.fixture(scope="session")
def detector(cars):
    return cn.OutlierDetector().fit(cars)
