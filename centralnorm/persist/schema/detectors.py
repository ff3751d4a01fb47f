"""Whole detectors."""

from typing import Any

from centralnorm.detect.cutoff import CutoffModel
from centralnorm.detect.isolation import Isolation
from centralnorm.detect.multivariate import MultivariateModel
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.problems import SENTENCES
from centralnorm.detect.row_score import RowScore
from centralnorm.detect.thresholds import Threshold
from centralnorm.detect.workflow import Allowances, WorkflowModel
from centralnorm.persist.forms import BOOLEAN, NUMBER, Array, ByName, Part
from centralnorm.persist.schema.cells import CELL_MODEL
from centralnorm.persist.schema.margins import COLUMN_MASK, MARGINS, PER_COLUMN, SCALING, TIED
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

CUTOFFS = Part(CutoffModel, **_DETECTOR, margins=("column_margins", MARGINS))
CELL_DETECTOR = Part(MultivariateModel, **_WITH_TIES, cell_model=("cell_model", CELL_MODEL))
PCA_DETECTOR = Part(PCAModel, **_WITH_TIES, subspace_model=("cell_model", SUBSPACE_MODEL))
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
)
