"""What each column holds beside its continuous values."""

from typing import Any

from centralnorm.margins.clusters import Cluster
from centralnorm.margins.profile import Profile
from centralnorm.margins.ranges import Ranges
from centralnorm.margins.special import KINDS, Special, SpecialValues
from centralnorm.margins.swaps import Swap
from centralnorm.persist.forms import INTEGER, NUMBER, Array, Each, Named, Part
from centralnorm.persist.schema.margins import COLUMN_MASK, PER_SIDE

_STRETCH: dict[str, Any] = {
    "column": ("column", INTEGER),
    "lowest": ("lowest", NUMBER),
    "highest": ("highest", NUMBER),
    "share": ("share", NUMBER),
}
SPECIAL = Part(Special, **_STRETCH, kind=("kind", Named(KINDS)))
CLUSTER = Part(Cluster, **_STRETCH, unit_factor=("factor", NUMBER))
SWAP = Part(Swap, pair=("columns", Array(int, 2)), regular_range=("bounds", Array(float, 2, 2)))
PROFILE = Part(
    Profile,
    inner={"special": SpecialValues, "ranges": Ranges},
    special_values=("special.entries", Each(SPECIAL)),
    range=("ranges.bounds", PER_SIDE),
    range_is_given=("ranges.are_given", Array(bool, "columns", 2)),
    is_whole=("ranges.whole", COLUMN_MASK),
    is_short_scale=("short_scales", COLUMN_MASK),
    is_censored=("censored", COLUMN_MASK),
    clusters=("clusters", Each(CLUSTER)),
    swaps=("swaps", Each(SWAP)),
)
