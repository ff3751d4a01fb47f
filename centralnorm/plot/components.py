"""What the Displays of principal components have in common."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from numpy.typing import ArrayLike

from centralnorm.common.colors import GUIDE
from centralnorm.common.types import Floats
from centralnorm.plot.stages import as_floats


def first_components(table: Floats, n_components: int, what: str) -> Floats:
    """Return the first columns of a table that has one column for each component."""
    if not isinstance(n_components, int | np.integer) or n_components < 1:
        raise ValueError(f"n_components must be a whole number above 0, not {n_components!r}.")
    check_drawable(table, what)
    return table[:, :n_components]


def check_drawable(table: Floats, what: str) -> None:
    """Raise if a table with one column for each component is empty."""
    if not table.size:
        raise ValueError(
            f"There are no {what} to draw: no rows, or no components because the columns are "
            "constant or tied. CellMapDisplay can draw such a table."
        )


def component_title(component: int, shares: ArrayLike | None) -> str:
    """Return "PC 1 (64.7%)" for component 0."""
    share = "" if shares is None else f" ({as_floats(shares)[component]:.1%})"
    return f"PC {component + 1}{share}"


def cutoff_radii(pca: Any) -> Floats:
    """Return the half-axes of the ellipsoid on which the score distance equals its cutoff."""
    return pca.score_cutoff_ * np.sqrt(pca.explained_variance_)


def draw_cutoff(ax: Axes, radii: ArrayLike | None, pair: list[int]) -> None:
    """Draw the ellipse on which the score distance is at its cutoff, for two components."""
    if radii is not None:
        width, height = 2 * as_floats(radii)[pair]
        style = {"edgecolor": GUIDE, "linestyle": "--", "label": "score cutoff"}
        ax.add_patch(Ellipse((0, 0), width, height, angle=0, fill=False, **style))
