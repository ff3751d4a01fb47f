"""Groups, time and relations."""

from centralnorm.detect.context import Context, Frequencies, Grouping, Timeline
from centralnorm.models.groups import Effects
from centralnorm.models.law import Calibration, Structure
from centralnorm.models.refinement import Refinement, Regression, Terms
from centralnorm.models.relations import Relation
from centralnorm.models.row_model import RowModel, SideRegression
from centralnorm.models.series import SeriesModel, SideFit
from centralnorm.persist.forms import INTEGER, NUMBER, TEXT, Array, Each, Optional, Part
from centralnorm.persist.schema.cells import CELL_MODEL
from centralnorm.persist.schema.margins import PER_COLUMN, PER_SIDE

_COEFFICIENTS, _COLUMNS = Array(float, "columns", "features"), Array(int, "columns")

GROUPING = Part(Grouping, name=("name", TEXT), categories=("categories", Each(TEXT)))
FREQUENCIES = Part(
    Frequencies,
    inner={"grouping": Grouping},
    name=("grouping.name", TEXT),
    categories=("grouping.categories", Each(TEXT)),
    count=("counts", Array(int, "categories")),
    unseen_rows=("unseen_rows", NUMBER),
)
CONTEXT = Part(
    Context,
    groupings=("groupings", Each(GROUPING)),
    frequencies=("frequencies", Each(FREQUENCIES)),
    timeline=(
        "timeline",
        Optional(Part(Timeline, column=("column", Optional(TEXT)), within=("series", Each(TEXT)))),
    ),
    other_columns=("other_columns", Each(TEXT)),
)
EFFECTS = Each(
    Part(
        Effects,
        grouping=("grouping", INTEGER),
        by_category=("by_category", Array(float, "categories", "columns")),
    )
)
REGRESSION = Part(
    Regression, coefficients=("coefficients", _COEFFICIENTS), effects=("effects", EFFECTS)
)
REFINEMENT = Part(
    Refinement,
    inner={"terms": Terms},
    linear_columns=("terms.linear", Array(int, "linear")),
    curved_columns=("terms.curved", Array(int, "curved")),
    own_features=("terms.n_own", INTEGER),
    feature_cap=("terms.cap", NUMBER),
    center=("center", REGRESSION),
    log_scale=("spread", REGRESSION),
    factor=("factors", PER_COLUMN),
    least_stretch=("least_stretch", NUMBER),
    most_stretch=("most_stretch", NUMBER),
)
SIDE = Part(
    SideRegression,
    columns=("columns", _COLUMNS),
    coefficients=("coefficients", _COEFFICIENTS),
    scale=("scale", PER_COLUMN),
)
GROUPED = Part(
    RowModel,
    cell_model=("cell_model", CELL_MODEL),
    group_centers=("centers", EFFECTS),
    side_regression=("side", Optional(SIDE)),
    refinement=("refinement", REFINEMENT),
)
RELATION = Part(
    Relation,
    columns=("columns", _COLUMNS),
    forms=("forms", _COLUMNS),
    weights=("weights", PER_COLUMN),
    constant=("constant", NUMBER),
    rounding=("roundings", PER_COLUMN),
    precision=("precision", NUMBER),
    slack=("slack", NUMBER),
    broken_share=("broken_share", NUMBER),
    exceptions_side=("lopsided", INTEGER),
)
NEIGHBOURS = Part(
    SideFit,
    center=("center", _COEFFICIENTS),
    log_scale=("spread", Array(float, "columns", "sizes")),
    scale=("scale", PER_COLUMN),
)
SERIES = Part(
    SeriesModel,
    columns=("columns", _COLUMNS),
    spike_height=("spike_heights", PER_SIDE),
    two_sided=("two_sided", NEIGHBOURS),
    one_sided=("one_sided", NEIGHBOURS),
    median_step=("typical_steps", PER_COLUMN),
    median_interval=("typical_interval", NUMBER),
    window=("window", INTEGER),
    most_stretch=("most_stretch", NUMBER),
)
STRUCTURE = Part(
    Structure,
    inner={"calibration": Calibration},
    side_regression=("side", Optional(SIDE)),
    refinement=("refinement", REFINEMENT),
    grouped=("grouped", Optional(GROUPED)),
    relations=("relations", Each(RELATION)),
    series=("series", Optional(SERIES)),
    factor=("calibration.factors", PER_COLUMN),
    least_scale=("calibration.floors", PER_COLUMN),
)
