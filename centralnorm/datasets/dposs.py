"""The loader of the DPOSS stars, whose licence keeps them out of the package."""

import numpy as np
import pandas as pd

from centralnorm.common.extras import import_extra
from centralnorm.datasets.download import RemoteFile

BANDS = ("F", "J", "N")
DPOSS_FILE = RemoteFile(
    name="data_dposs.rdata",
    url=(
        "https://raw.githubusercontent.com/cran/cellWise/"
        "2d8d62a07c275e9d44c1320f05f9a6cb0ff777f6/data/data_dposs.rdata"
    ),
    sha256="21f2e4a75d5cb284aad6089f2788b2c22148f30817ab844cf4ed7c89b0b9d2de",
)


def load_dposs(band: str | None = None) -> pd.DataFrame:
    """Load 20,000 stars of the Digitized Palomar Sky Survey.

    The first call downloads 435 kB into the folder that the environment variable
    ``CENTRALNORM_DATA`` names, or else into the user's cache. Needs the ``dposs`` extra.

    Parameters
    ----------
    band : {"F", "J", "N"}, optional
        Keep the seven columns of this colour band, and the rows that are complete in them. The
        paper uses ``"J"``. By default all rows and bands are kept, with their missing values.

    Returns
    -------
    DataFrame of shape (20000, 21), or (11478, 7) for the J band
        The index holds the row numbers that the source gives the stars.

    Raises
    ------
    OSError
        If the file is not cached and cannot be downloaded. The message says where to put it.

    References
    ----------
    .. [1] S. Odewahn et al. (1998); distributed in the R package cellWise.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cn.datasets.load_dposs(band="J").shape  # doctest: +SKIP
    (11478, 7)
    """
    if band is not None and band not in BANDS:
        raise ValueError(f"band must be 'F', 'J', 'N' or None, not {band!r}.")
    rdata = import_extra("rdata", "dposs", "Reading the DPOSS data")
    matrix = rdata.read_rda(DPOSS_FILE.fetch())["data_dposs"].to_pandas()
    values = matrix.to_numpy(dtype=float)
    stars = pd.DataFrame(
        # R's NA is a signalling NaN, which would make NumPy warn at every sum.
        np.where(np.isnan(values), np.nan, values),
        index=pd.Index(matrix.index.astype("int64"), name="star_id"),
        columns=[str(name) for name in matrix.columns],
    )
    if band is None:
        return stars
    return stars.loc[:, stars.columns.str.endswith(band)].dropna()
