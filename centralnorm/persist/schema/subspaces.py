"""The subspace models."""

from typing import Any

from centralnorm.models.cellpca import CellPCAModel, Loss
from centralnorm.models.macropca import MacroPCAModel
from centralnorm.models.subspace import Subspace
from centralnorm.persist.forms import BOOLEAN, INTEGER, NUMBER, Array, OneOf, Part
from centralnorm.persist.schema.cells import DDC
from centralnorm.persist.schema.margins import PER_COLUMN

_SUBSPACE: dict[str, Any] = {
    "ddc": ("ddc", DDC),
    "is_scaled": ("is_scaled", BOOLEAN),
    "column_weight": ("weights", PER_COLUMN),
    "unit": ("unit", NUMBER),
    "center": ("subspace.center", PER_COLUMN),
    "loadings": ("subspace.components", Array(float, "components", "columns")),
    "eigenvalues": ("variances", Array(float, "components")),
    "variance_shares": ("shares", Array(float, "rank")),
    "score_cutoff": ("score_cutoff", NUMBER),
    "orthogonal_cutoff": ("orthogonal_cutoff", NUMBER),
    "zero_distance": ("noise", NUMBER),
    "residual_scale": ("residual_scale", PER_COLUMN),
    "imputation_steps": ("n_refills", INTEGER),
}

MACROPCA = Part(MacroPCAModel, inner={"subspace": Subspace}, **_SUBSPACE)
CELLPCA = Part(
    CellPCAModel,
    inner={"subspace": Subspace, "loss": Loss},
    **_SUBSPACE,
    cell_scale=("loss.cell_scale", PER_COLUMN),
    row_bounds=("loss.row_bounds", Array(float, 2)),
    guess_weight=("guess_weights", PER_COLUMN),
    tolerance=("tolerance", NUMBER),
    reweighting_steps=("n_steps", INTEGER),
)
SUBSPACE_MODEL = OneOf(macropca=MACROPCA, cellpca=CELLPCA)
