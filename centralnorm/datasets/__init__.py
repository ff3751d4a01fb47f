"""The data sets of the paper: TopGear cars, glass spectra and DPOSS stars."""

from centralnorm.datasets.bundled import load_glass, load_topgear
from centralnorm.datasets.dposs import load_dposs

__all__ = ["load_dposs", "load_glass", "load_topgear"]
