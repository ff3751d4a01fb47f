"""The law of a place around its centre, and the slips that may have moved it."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.evidence import DECIMAL, OTHER, SIGN, SWAPPED
from centralnorm.checks.places.positions import LATITUDE, LONGITUDE, Clouds, offsets
from centralnorm.common.types import Floats, Mask

BOTH = (LATITUDE, LONGITUDE)


class Slip(NamedTuple):
    """A mistake in a position."""

    #: The coordinates that it spoils.
    axes: tuple[int, ...]
    cause: int
    #: The matrix that gives the true position from the written one; None if that is unknown.
    undo: tuple[tuple[float, float], tuple[float, float]] | None
    words: str

    def repair(self, points: Floats) -> Floats:
        """Return the true positions, or NaN."""
        return points @ np.transpose(self.undo or np.full((2, 2), np.nan))


_SIGN, _POINT = "; its sign may be wrong", "; its decimal point may be misplaced"
SLIPS = (
    Slip((LATITUDE,), SIGN, ((-1, 0), (0, 1)), _SIGN),
    Slip((LONGITUDE,), SIGN, ((1, 0), (0, -1)), _SIGN),
    Slip(BOTH, SIGN, ((-1, 0), (0, -1)), _SIGN),
    Slip(BOTH, SWAPPED, ((0, 1), (1, 0)), "; latitude and longitude may be exchanged"),
    *(Slip((LATITUDE,), DECIMAL, ((10.0**k, 0), (0, 1)), _POINT) for k in (1, -1, -2, -3)),
    *(Slip((LONGITUDE,), DECIMAL, ((1, 0), (0, 10.0**k)), _POINT) for k in (1, -1, -2, -3)),
    Slip((LATITUDE,), OTHER, None, ""),
    Slip((LONGITUDE,), OTHER, None, ""),
    Slip(BOTH, OTHER, None, ""),
)


class PlaceLaw(NamedTuple):
    """Places follow a bivariate Student law around their centre, but for a few remote ones.

    A remote place, such as an island, lies in any direction, with the logarithm of its distance
    uniform. So distance alone is weak evidence. What is strong is a coincidence: that one
    coordinate is just right, or that a slip leads back into the cloud.
    """

    #: The degrees of freedom, the share of remote places, and the range of their log distances.
    #: All were set by judgement, and tried on the real and the published tables.
    freedom: float = 3.0
    least_remote_share: float = 0.01
    log_range: float = 7.0
    #: The shares of the mistakes: a given wrong sign or an exchange, a given shift of the decimal
    #: point, and any other wrong value in one given coordinate or in both.
    exact_share: float = 0.1
    decimal_share: float = 0.01
    other_share: float = 0.15

    def near(self, points: Floats, clouds: Clouds) -> Floats:
        """Return the density of the places that are not remote."""
        squares = _squared_distances(points, clouds)
        student = (1 + squares / self.freedom) ** (-self.freedom / 2 - 1)
        return student / (2 * np.pi * clouds.scales.prod(axis=-1))

    def remote(self, points: Floats, clouds: Clouds) -> Floats:
        """Return the density of the remote places."""
        area = 2 * np.pi * clouds.scales.prod(axis=-1)
        return 1 / (area * self.log_range * (self.freedom + _squared_distances(points, clouds)))

    def density(self, points: Floats, clouds: Clouds, remote_share: float) -> Floats:
        """Return the density of correct places."""
        near, remote = self.near(points, clouds), self.remote(points, clouds)
        return (1 - remote_share) * near + remote_share * remote

    def remote_share(self, places: Floats, clouds: Clouds) -> float:
        """Estimate the share of remote places, by a few steps of the EM algorithm."""
        ratios = self.remote(places, clouds) / self.near(places, clouds)
        ratios = ratios[~np.isnan(ratios)]
        share = self.least_remote_share
        for _ in range(3):
            n_remote = np.sum(share * ratios / (1 - share + share * ratios))
            # The place that is being judged does not vouch for itself.
            share = max((n_remote - 1) / (len(ratios) + 1), self.least_remote_share)
        return float(share)

    def under_slips(self, points: Floats, clouds: Clouds) -> Floats:
        """Return the prior times the density of some written points, for each of `SLIPS`."""
        return np.stack([self._under(slip, points, clouds) for slip in SLIPS])

    def _under(self, slip: Slip, points: Floats, clouds: Clouds) -> Floats:
        if slip.undo is not None:
            meant = slip.repair(points)
            share = self.decimal_share if slip.cause == DECIMAL else self.exact_share
            jacobian = abs(np.linalg.det(slip.undo))
            is_possible = is_on_globe(meant).all(axis=-1)
            if slip.cause != SIGN and LONGITUDE in slip.axes:
                is_possible &= np.abs(meant[:, LONGITUDE]) <= 180
            return share * jacobian * self.near(meant, clouds) * is_possible
        if slip.axes == BOTH:
            return self.other_share * self.remote(points, clouds)
        sizes = np.abs(_standardize(points, clouds))
        wrong, right = sizes[:, slip.axes[0]], sizes[:, 1 - slip.axes[0]]
        # The constant of Student's density is within 10% of the normal one.
        student = (1 + right**2 / self.freedom) ** (-(self.freedom + 1) / 2) / np.sqrt(2 * np.pi)
        log_uniform = 1 / (2 * self.log_range * (self.freedom + wrong))
        return self.other_share * student * log_uniform / clouds.scales.prod(axis=-1)


def is_on_globe(points: Floats) -> Mask:
    """Tell which coordinates are possible. Longitudes may run from 0 to 360, or from -360 to 0."""
    return np.abs(points) <= (90, 360)


def _standardize(points: Floats, clouds: Clouds) -> Floats:
    return offsets(points, clouds.centres) / clouds.scales


def _squared_distances(points: Floats, clouds: Clouds) -> Floats:
    return (_standardize(points, clouds) ** 2).sum(axis=-1)
