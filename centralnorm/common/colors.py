"""The colours of cells and rows, for any renderer.

A cell's *shade* runs from -1 (far too low) through 0 (regular) to +1 (far too high).
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from centralnorm.common.types import Floats

REGULAR = "#fdec84"
MISSING = "#ffffff"
HIGH, FAINT_HIGH = "#b10f1f", "#f98f62"
LOW, FAINT_LOW = "#16409b", "#86b4ec"
INK = "#262626"
POINT = "#4d5560"
GUIDE = "#8c8c8c"

#: In the order of ROW_KINDS; but for the first, from Okabe and Ito's colour-blind palette.
KIND_COLORS = (POINT, "#0072b2", "#e69f00", HIGH)

#: The shade of a cell just beyond the cutoff, which must not pass for a regular one.
FAINTEST = 0.3
#: Shades are full from this many times the cutoff.
SATURATION = 3.0

_SHADE_STOPS = {-1: LOW, -FAINTEST: FAINT_LOW, 0: REGULAR, FAINTEST: FAINT_HIGH, 1: HIGH}


def cell_shades(residuals: Floats, cutoff: float) -> Floats:
    """Return each cell's shade: 0 within the cutoff, and for a missing cell."""
    size = np.abs(residuals)
    strength = np.interp(size, [cutoff, SATURATION * cutoff], [FAINTEST, 1.0])
    return np.where(size > cutoff, np.copysign(strength, residuals), 0.0)


def shade_colors(shades: ArrayLike, missing: ArrayLike = 0.0) -> NDArray[np.uint8]:
    """Return red, green and blue (0 to 255) along a new last axis.

    `missing` is the share of missing cells, 0 or 1 for a single cell. It whitens the colour,
    unless that would wash out a flag.
    """
    shades = np.asarray(shades, dtype=float)
    stops = np.array([_channels(color) for color in _SHADE_STOPS.values()])
    colors = np.stack([np.interp(shades, list(_SHADE_STOPS), part) for part in stops.T], axis=-1)
    white = np.where(np.abs(shades) < FAINTEST, missing, 0.0)[..., np.newaxis]
    return np.rint(colors + white * (_channels(MISSING) - colors)).astype(np.uint8)


def text_colors(shades: Floats) -> NDArray[np.str_]:
    """Return the colour, dark or white, that can be read on each shade."""
    return np.where(np.abs(shades) > (1 + FAINTEST) / 2, MISSING, INK)


def _channels(color: str) -> Floats:
    return np.array(list(bytes.fromhex(color.removeprefix("#"))), dtype=float)
