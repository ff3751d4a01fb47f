"""The row scores of the workflow."""

from typing import Any

from centralnorm.detect.rows.distances import Ellipsoid, Geometry, Isolation
from centralnorm.detect.rows.older import RankedScore, Ranking
from centralnorm.detect.rows.score import Blend, BlendedScore
from centralnorm.detect.thresholds import Threshold
from centralnorm.persist.forms import INTEGER, NUMBER, Array, OneOf, Optional, Part
from centralnorm.persist.schema.margins import PER_COLUMN, SCALING

_MEANS = Array(float, "clusters", "columns")
_ISOLATION: dict[str, Any] = {
    "cluster_mean": ("isolation.centers", _MEANS),
    "cluster_share": ("isolation.shares", Array(float, "clusters")),
    "nearest_share": ("isolation.neighbourhood", NUMBER),
}

GEOMETRY = Part(
    Geometry,
    inner={"isolation": Isolation, "ellipsoid": Ellipsoid},
    scaling=("ranges", SCALING),
    **_ISOLATION,
    small_cluster_mean=("fine_centers", Array(float, "small clusters", "columns")),
    center=("ellipsoid.center", PER_COLUMN),
    loadings=("ellipsoid.axes", Array(float, "axes", "columns")),
    eigenvalues=("ellipsoid.variances", Array(float, "axes")),
    remaining_variance=("ellipsoid.remaining_variance", NUMBER),
)
BLENDED = Part(
    BlendedScore,
    inner={"blend": Blend},
    geometry=("geometry", GEOMETRY),
    median=("medians", Array(float, 5)),
    limit=("limits", Array(float, 5)),
    shift=("blend.shifts", Array(float, 3)),
    shifted_median=("blend.medians", Array(float, 3)),
    log_spread=("blend.spreads", Array(float, 3)),
    weight=("blend.weights", Array(float, 4)),
    freedom=("blend.freedom", NUMBER),
)
RANKING = Part(
    Ranking,
    scaling=("standardization", SCALING),
    cluster_mean=("centers", _MEANS),
    nearest_count=("n_nearest", INTEGER),
    quantile=("quantiles", Array(float, 3, "knots")),
    quantile_share=("shares", Array(float, "knots")),
    weight=("weights", Array(float, 3)),
)
RANKED = Part(
    RankedScore,
    inner={
        "isolation": Isolation,
        "isolation_threshold": Threshold,
        "residual_threshold": Threshold,
    },
    scaling=("ranges", SCALING),
    **_ISOLATION,
    distance_median=("isolation_threshold.typical", NUMBER),
    distance_limit=("isolation_threshold.limit", NUMBER),
    residual_median=("residual_threshold.typical", NUMBER),
    residual_limit=("residual_threshold.limit", NUMBER),
    residual_fading=("fading", NUMBER),
    ranking=("ranking", Optional(RANKING)),
    ranked_up_to=("ranked_up_to", NUMBER),
)
ROW_SCORE = OneOf(blended=BLENDED, ranked=RANKED)
