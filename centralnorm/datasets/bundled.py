"""Loaders of the data sets that come with the package."""

from pathlib import Path

import pandas as pd

#: The 500 wavelengths of the paper: columns 14 to 513, counted from 1.
PAPER_WAVELENGTHS = slice(13, 513)

_HERE = Path(__file__).resolve().parent
#: A wheel carries the files inside the package; a checkout has them at its top level.
_FOLDERS = (_HERE / "data", _HERE.parents[1] / "datasets")


def load_topgear() -> pd.DataFrame:
    """Load 297 cars from the BBC's Top Gear.

    Returns
    -------
    DataFrame of shape (297, 32)
        13 numeric and 19 text columns, some with missing values. ``Make`` and ``Model`` name
        the car.

    References
    ----------
    .. [1] A. Alfons, R package robustHD.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear().set_index(["Make", "Model"])
    >>> cars["MPG"].idxmax()
    ('BMW', 'i3')
    """
    return _read("topgear.csv")


def load_glass(paper_subset: bool = False) -> pd.DataFrame:
    """Load the X-ray spectra of 180 archaeological glass samples.

    Parameters
    ----------
    paper_subset : bool, default=False
        Keep only the 500 wavelengths that the paper analyses, ``V14`` to ``V513``.

    Returns
    -------
    DataFrame of shape (180, 750) or (180, 500)
        One intensity a sample and wavelength.

    References
    ----------
    .. [1] P. Lemberge et al. (2000), Journal of Chemometrics.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cn.datasets.load_glass(paper_subset=True).shape
    (180, 500)
    """
    spectra = _read("glass.csv")
    return spectra.iloc[:, PAPER_WAVELENGTHS].copy() if paper_subset else spectra


def _read(name: str) -> pd.DataFrame:
    for folder in _FOLDERS:
        if (folder / name).is_file():
            return pd.read_csv(folder / name)
    raise FileNotFoundError(f"{name} is missing from {_FOLDERS[0]}. Install centralnorm again.")
