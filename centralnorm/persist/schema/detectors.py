"""Whole detectors."""

from typing import Any

from centralnorm.detect.cutoff_model import CutoffModel
from centralnorm.detect.isolation import Isolation
from centralnorm.detect.multivariate import MultivariateModel
from centralnorm.detect.no_measurements import EmptyModel
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.problems import SENTENCES
from centralnorm.detect.row_ranking import Ranking
from centralnorm.detect.row_score import RowScore
from centralnorm.detect.thresholds import Threshold
from centralnorm.detect.workflow import WorkflowModel
from centralnorm.models.row_model import Allowances
from centralnorm.persist.forms import BOOLEAN, INTEGER, NUMBER, Array, ByName, Optional, Part
from centralnorm.persist.schema.cells import CELL_MODEL
from centralnorm.persist.schema.checks import CHECKER, ERRORS
from centralnorm.persist.schema.margins import COLUMN_MASK, MARGINS, PER_COLUMN, SCALING, TIED
from centralnorm.persist.schema.profile import PROFILE
from centralnorm.persist.schema.structure import CONTEXT, STRUCTURE
from centralnorm.persist.schema.subspaces import SUBSPACE_MODEL

_DETECTOR: dict[str, Any] = {
    "alpha": ("alpha", NUMBER),
    "cutoff": ("cutoff", NUMBER),
    "row_limit": ("row_limit", NUMBER),
    "most_repaired": ("most_repaired", NUMBER),
    "takes_z_scores": ("takes_z_scores", BOOLEAN),
    "warnings": ("problems", ByName(tuple(SENTENCES), Array(int, "listed"))),
}
_WITH_TIES: dict[str, Any] = _DETECTOR | {"is_tied": ("tied", COLUMN_MASK), "tied": ("ties", TIED)}

CUTOFFS = Part(
    CutoffModel,
    **_DETECTOR,
    margins=("column_margins", MARGINS),
    profile=("profile", Optional(PROFILE)),
)
NO_MEASUREMENTS = Part(EmptyModel, **_DETECTOR, other_checker=("other_checker", Optional(CHECKER)))
CELL_DETECTOR = Part(MultivariateModel, **_WITH_TIES, cell_model=("cell_model", CELL_MODEL))
PCA_DETECTOR = Part(PCAModel, **_WITH_TIES, subspace_model=("cell_model", SUBSPACE_MODEL))
RANKING = Part(
    Ranking,
    scaling=("standardization", SCALING),
    cluster_mean=("centers", Array(float, "clusters", "columns")),
    nearest_count=("n_nearest", INTEGER),
    quantile=("quantiles", Array(float, 3, "knots")),
    quantile_share=("shares", Array(float, "knots")),
    weight=("weights", Array(float, 3)),
)
ROW_SCORE = Part(
    RowScore,
    inner={
        "isolation": Isolation,
        "isolation_threshold": Threshold,
        "residual_threshold": Threshold,
    },
    scaling=("isolation.standardization", SCALING),
    cluster_mean=("isolation.centers", Array(float, "clusters", "columns")),
    cluster_share=("isolation.shares", Array(float, "clusters")),
    nearest_share=("isolation.neighbourhood", NUMBER),
    distance_median=("isolation_threshold.typical", NUMBER),
    distance_limit=("isolation_threshold.limit", NUMBER),
    residual_median=("residual_threshold.typical", NUMBER),
    residual_limit=("residual_threshold.limit", NUMBER),
    residual_fading=("fading", NUMBER),
    ranking=("ranking", Optional(RANKING)),
    ranked_up_to=("ranked_up_to", NUMBER),
)
WORKFLOW = Part(
    WorkflowModel,
    inner={"allowances": Allowances},
    **_DETECTOR,
    cutoffs=("cutoffs", CUTOFFS),
    cells=("cell_stage", CELL_DETECTOR),
    pca=("pca_stage", PCA_DETECTOR),
    tail_error=("allowances.shape_errors", PER_COLUMN),
    scale_factor=("allowances.widenings", PER_COLUMN),
    rows=("row_score", ROW_SCORE),
    context=("context", CONTEXT),
    structure=("structure", Optional(STRUCTURE)),
    mistakes=("errors", Optional(ERRORS)),
    checker=("checker", Optional(CHECKER)),
    other_checker=("other_checker", Optional(CHECKER)),
)
