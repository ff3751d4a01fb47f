"""The cell models."""

from centralnorm.models.cellmcd import CellMCDModel
from centralnorm.models.ddc import DDCModel
from centralnorm.models.neighbours import Neighbours
from centralnorm.persist.forms import BOOLEAN, NUMBER, Array, OneOf, Part
from centralnorm.persist.schema.margins import PER_COLUMN, SCALING

SQUARE = Array(float, "columns", "columns")

DDC = Part(
    DDCModel,
    inner={"neighbours": Neighbours},
    check=lambda model: model.neighbours.check(),
    scaling=("standardization", SCALING),
    link_start=("neighbours.starts", Array(int, "edges")),
    link_column=("neighbours.columns", Array(int, "links")),
    link_weight=("neighbours.weights", Array(float, "links")),
    link_slope=("neighbours.slopes", Array(float, "links")),
    includes_cell=("includes_cell", BOOLEAN),
    factor_with_cell=("deshrinkage", PER_COLUMN),
    factor_without_cell=("deshrinkage_without_cell", PER_COLUMN),
    residual_scale=("residual_scale", PER_COLUMN),
    rounding_scale=("least_scale", PER_COLUMN),
    cutoff=("cutoff", NUMBER),
    row_center=("row_center", NUMBER),
    row_scale=("row_spread", NUMBER),
)
CELLMCD = Part(
    CellMCDModel,
    scaling=("standardization", SCALING),
    mean=("center", PER_COLUMN),
    covariance=("covariance", SQUARE),
    inverse_covariance=("precision", SQUARE),
    penalty=("penalties", PER_COLUMN),
    residual_scale=("residual_scale", PER_COLUMN),
    cutoff=("cutoff", NUMBER),
    start_cutoff=("extreme", NUMBER),
)
CELL_MODEL = OneOf(ddc=DDC, cellmcd=CELLMCD)
