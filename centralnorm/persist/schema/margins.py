"""The parts that concern one column at a time."""

from centralnorm.margins.power import FarTails, PowerMargins
from centralnorm.margins.table import Margins
from centralnorm.margins.ties import Ties
from centralnorm.persist.forms import NUMBER, Array, Part
from centralnorm.robust.standardize import Standardization
from centralnorm.transform.curves import Curves, FittedTransform, Prestandardization

PER_COLUMN, PER_SIDE = Array(float, "columns"), Array(float, "columns", 2)
COLUMN_MASK = Array(bool, "columns")

SCALING = Part(Standardization, center=("location", PER_COLUMN), scale=("scale", PER_COLUMN))
POWER = Part(
    Curves,
    inner={"prestandardization": Prestandardization},
    is_box_cox=("box_cox", COLUMN_MASK),
    input_center=("prestandardization.center", PER_COLUMN),
    input_scale=("prestandardization.scale", PER_COLUMN),
    input_root=("prestandardization.log_scale", PER_COLUMN),
    power=("lambdas", PER_COLUMN),
    lowest_log=("lowest_log", PER_COLUMN),
    highest_log=("highest_log", PER_COLUMN),
    output_center=("mean", PER_COLUMN),
    output_scale=("std", PER_COLUMN),
)
TRANSFORM = Part(
    FittedTransform,
    transform=("curves", POWER),
    lowest_inlier=("lowest_kept", PER_COLUMN),
    highest_inlier=("highest_kept", PER_COLUMN),
)
CONTINUOUS = Part(
    PowerMargins,
    inner={"far": FarTails},
    transform=("curves", POWER),
    tail_value=("far.starts", PER_SIDE),
    tail_z=("far.z_scores", PER_SIDE),
    tail_width=("far.widths", PER_SIDE),
    tail_growth=("far.growth", PER_SIDE),
    count=("counts", Array(int, "columns")),
    normality=("normality", PER_COLUMN),
    flagged_share=("flagged_share", PER_COLUMN),
    has_heavy_ties=("heavily_tied", COLUMN_MASK),
)
TIED = Part(
    Ties,
    mode=("spike", PER_COLUMN),
    radius=("radius", PER_SIDE),
    inner_power=("exponent", PER_SIDE),
    outer_power=("far_exponent", PER_SIDE),
)
MARGINS = Part(
    Margins,
    is_tied=("tied", COLUMN_MASK),
    tied=("ties", TIED),
    continuous=("power", CONTINUOUS),
    cutoff=("cutoff", NUMBER),
)
