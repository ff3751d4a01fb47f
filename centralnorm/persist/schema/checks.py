"""The checks, and the law of mistakes."""

from centralnorm.checks.checker import CHECKS, Checker
from centralnorm.checks.evidence import CAUSES
from centralnorm.checks.row.assumptions import Assumptions
from centralnorm.checks.row.error_model import ErrorModel
from centralnorm.margins.writing import Writing
from centralnorm.persist.forms import Array, Each, OneOf, Part
from centralnorm.persist.records import part_of
from centralnorm.persist.schema.margins import PER_COLUMN, PER_SIDE

_COMMON = Array(float, "columns", "common")

CHECKER = part_of(Checker, checks=Each(OneOf(**{check.name: part_of(check) for check in CHECKS})))
ERRORS = Part(
    ErrorModel,
    inner={"writing": Writing},
    last_digit=("writing.places", Array(int, "columns")),
    grid_width=("writing.widths", Array(float, "columns", "grids")),
    common_value=("writing.common", _COMMON),
    common_width=("writing.common_widths", _COMMON),
    common_share=("writing.common_shares", _COMMON),
    common_run=("runs", PER_SIDE),
    rate=("rates", Array(float, "columns", len(CAUSES))),
    tail_power=("powers", PER_SIDE),
    tail_scale=("tail_scales", PER_COLUMN),
    unrelated_share=("unrelated", PER_COLUMN),
    recurring_share=("recurring", Array(float, "columns", "bins")),
    middle=("middles", PER_COLUMN),
    assumed=("assumed", part_of(Assumptions)),
)
