"""Whole detectors."""

from typing import Any

from centralnorm.detect.cutoff_model import CutoffModel
from centralnorm.detect.multivariate import MultivariateModel
from centralnorm.detect.no_measurements import EmptyModel
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.problems import SENTENCES
from centralnorm.detect.workflow import WorkflowModel
from centralnorm.models.row_model import Allowances
from centralnorm.persist.forms import BOOLEAN, NUMBER, Array, ByName, Optional, Part
from centralnorm.persist.schema.cells import CELL_MODEL
from centralnorm.persist.schema.checks import CHECKER, ERRORS
from centralnorm.persist.schema.margins import COLUMN_MASK, MARGINS, PER_COLUMN, TIED
from centralnorm.persist.schema.profile import PROFILE
from centralnorm.persist.schema.rows import ROW_SCORE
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
    far_z=("far_z", PER_COLUMN),
    context=("context", CONTEXT),
    structure=("structure", Optional(STRUCTURE)),
    mistakes=("errors", Optional(ERRORS)),
    checker=("checker", Optional(CHECKER)),
    other_checker=("other_checker", Optional(CHECKER)),
)
