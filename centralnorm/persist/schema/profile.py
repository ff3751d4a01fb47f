"""What each column holds beside its continuous values."""

from typing import Any

from centralnorm.margins.clusters import Cluster
from centralnorm.margins.point_masses import KINDS, PointMass, PointMasses
from centralnorm.margins.profile import Profile
from centralnorm.margins.ranges import Ranges
from centralnorm.margins.swaps import SwapScreen
from centralnorm.margins.units import Conversion
from centralnorm.persist.forms import INTEGER, NUMBER, Array, Each, Named, Optional, Part
from centralnorm.persist.records import part_of
from centralnorm.persist.schema.margins import COLUMN_MASK, PER_SIDE

_STRETCH: dict[str, Any] = {
    "column": ("column", INTEGER),
    "lowest": ("lowest", NUMBER),
    "highest": ("highest", NUMBER),
    "share": ("share", NUMBER),
    "log_odds": ("log_odds", NUMBER),
}
POINT_MASS = Part(PointMass, **_STRETCH, kind=("kind", Named(KINDS)))
CLUSTER = Part(Cluster, **_STRETCH, conversion=("conversion", Optional(part_of(Conversion))))
SWAP = Part(
    SwapScreen, pair=("columns", Array(int, 2)), regular_range=("bounds", Array(float, 2, 2))
)
PROFILE = Part(
    Profile,
    inner={"masses": PointMasses, "ranges": Ranges},
    point_masses=("masses.entries", Each(POINT_MASS)),
    range=("ranges.bounds", PER_SIDE),
    range_is_given=("ranges.are_given", Array(bool, "columns", 2)),
    is_whole=("ranges.whole", COLUMN_MASK),
    is_short_scale=("short_scales", COLUMN_MASK),
    is_censored=("censored", COLUMN_MASK),
    clusters=("clusters", Each(CLUSTER)),
    swaps=("swaps", Each(SWAP)),
)
