"""The subspace models."""

from centralnorm.models.macropca import MacroPCAModel
from centralnorm.models.subspace import Subspace
from centralnorm.persist.forms import BOOLEAN, INTEGER, NUMBER, Array, OneOf, Part
from centralnorm.persist.schema.cells import DDC
from centralnorm.persist.schema.margins import PER_COLUMN

MACROPCA = Part(
    MacroPCAModel,
    inner={"subspace": Subspace},
    ddc=("ddc", DDC),
    is_scaled=("is_scaled", BOOLEAN),
    column_weight=("weights", PER_COLUMN),
    unit=("unit", NUMBER),
    center=("subspace.center", PER_COLUMN),
    loadings=("subspace.components", Array(float, "components", "columns")),
    eigenvalues=("variances", Array(float, "components")),
    variance_shares=("shares", Array(float, "rank")),
    score_cutoff=("score_cutoff", NUMBER),
    orthogonal_cutoff=("orthogonal_cutoff", NUMBER),
    zero_distance=("noise", NUMBER),
    residual_scale=("residual_scale", PER_COLUMN),
    imputation_steps=("n_refills", INTEGER),
)
SUBSPACE_MODEL = OneOf(macropca=MACROPCA)
