"""Rewrite a version 1 model in version 2. Both sides are plain JSON, and no class is involved.

Version 1 held the attributes of the classes of its day, and left the constants below in the code.
"""

import math
from typing import Any

import numpy as np

from centralnorm.persist.forms import NUMBER, Array

_LEAST_TAIL_GROWTH, _LEAST_OUTER_POWER = 5.0, 0.5
_START_CUTOFF, _IMPUTATION_STEPS = 3.0, 20
_MOST_REPAIRED, _NEAREST_SHARE, _RESIDUAL_FADING = 0.25, 0.3, 2.0
#: Warnings were kept as their sentences, which began so.
_WARNINGS = {
    "no values": "empty",
    "constant,": "tied",
    "fewer than": "few_values",
    "far from": "not_normal",
    "over 15%": "second_group",
    "heavy ties": "heavy_ties",
}
_ARRAY_TYPES = {"float": float, "integer": int, "boolean": bool, "text": object}

Json = dict[str, Any]


def migrate(written: Json) -> Json:
    """Return the "model" of a version 1 file as that of a version 2 file."""
    old = _decoded(written)
    name, fit = _look_up(_FITS, old["class"])
    names = old["feature_names_in_"].tolist() if "feature_names_in_" in old else None
    return {
        "type": name,
        "options": old["options"] | ({"pca": "macropca"} if name == "workflow" else {}),
        "columns": {
            "count": old["n_features_in_"],
            "names": names,
            "names_are_strings": bool(names),
        },
        "fit": _encoded(fit(old)),
    }


def _decoded(value: Any) -> Any:
    """Turn estimators and records into dicts, and arrays into NumPy's."""
    match value:
        case {"estimator": name, "parameters": options, "state": state}:
            return _each(state) | {"class": name, "options": _each(options)}
        case {"fields": items} | {"mapping": items}:
            return _each(items)
        case {"array": kind, "shape": shape, "order": order, "values": values}:
            return np.array(values, dtype=_look_up(_ARRAY_TYPES, kind)).reshape(shape, order=order)
        case {"float": text}:
            return float(text)
    return value


def _each(items: Json) -> Json:
    return {name: _decoded(item) for name, item in items.items()}


def _encoded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _encoded(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return Array(value.dtype.type).write(value)
    return NUMBER.write(value) if isinstance(value, float) and not math.isfinite(value) else value


def _look_up(known: Json, name: str) -> Any:
    if name not in known:
        raise ValueError(f"{name!r} is not one of centralnorm's types")
    return known[name]


def _renamed(old: Json, *kept: str, **new_from_old: str) -> Json:
    return {key: old[key] for key in kept} | {key: old[was] for key, was in new_from_old.items()}


def _scaling(old: Json) -> Json:
    return _renamed(old, "scale", center="location")


def _power(old: Json) -> Json:
    before = old["prestandardization"]
    return (
        _renamed(old, "lowest_log", "highest_log", is_box_cox="box_cox", power="lambdas")
        | _renamed(old, output_center="mean", output_scale="std")
        | _renamed(before, input_center="center", input_scale="scale", input_root="log_scale")
    )


def _transformer(old: Json) -> Json:
    lowest, highest = old["_kept_range"]
    return {"transform": _power(old["_curves"]), "lowest_inlier": lowest, "highest_inlier": highest}


def _ties(old: Json) -> Json:
    ties = old["_ties"]
    tied = _renamed(ties, mode="spike", radius="reach", inner_power="exponent")
    tied["outer_power"] = np.maximum(ties["exponent"], _LEAST_OUTER_POWER)
    return {"is_tied": old["_tied"], "tied": tied}


def _detector(old: Json) -> Json:
    sentences = old.get("_doubts", {})
    return {
        "alpha": old["options"]["alpha"],
        "cutoff": old["_cutoff"],
        "row_limit": -old["offset_"],
        "most_repaired": _MOST_REPAIRED,
        # Only the stages of a workflow had no warnings at all, and only the first had margins.
        "takes_z_scores": not sentences and "_margins" not in old,
        "warnings": {
            key: columns
            for sentence, columns in sentences.items()
            for start, key in _WARNINGS.items()
            if sentence.startswith(start)
        },
    }


def _cutoffs(old: Json) -> Json:
    margins, far = old["_margins"], old["_margins"]["far"]
    continuous = (
        _renamed(
            margins, "normality", "flagged_share", count="counts", has_heavy_ties="heavily_tied"
        )
        | _renamed(far, tail_value="starts", tail_z="scores", tail_width="widths")
        | {"tail_growth": np.maximum(np.abs(far["scores"]), _LEAST_TAIL_GROWTH)}
        | {"transform": _power(margins["curves"])}
    )
    whole = _ties(old) | {"continuous": continuous, "cutoff": old["_cutoff"]}
    return _detector(old) | {"margins": whole}


def _ddc_model(old: Json, row_moments: Any = (0, 1)) -> Json:
    links = old["neighbours"]
    return (
        _renamed(
            old, "residual_scale", "cutoff", rounding_scale="least_scale", includes_cell="own_vote"
        )
        | _renamed(old, factor_with_cell="stretch", factor_without_cell="stretch_without_own")
        | _renamed(links, link_start="starts", link_column="columns")
        | _renamed(links, link_weight="weights", link_slope="slopes")
        | {"scaling": _scaling(old["standardization"])}
        | {"row_center": float(row_moments[0]), "row_scale": float(row_moments[1])}
    )


def _ddc(old: Json) -> Json:
    model = {"type": "ddc"} | _ddc_model(old["_model"], old["_row_moments"])
    return _detector(old) | _ties(old) | {"cell_model": model}


def _cellmcd(old: Json) -> Json:
    law = old["_model"]
    model = (
        {"type": "cellmcd", "scaling": _scaling(old["_standardization"])}
        | _renamed(law, "covariance", "residual_scale", "cutoff", mean="center")
        | _renamed(law, inverse_covariance="precision", penalty="penalties")
        | {"start_cutoff": _START_CUTOFF}
    )
    return _detector(old) | _ties(old) | {"cell_model": model}


def _macropca(old: Json) -> Json:
    pca = old["_pca"]
    model = (
        {"type": "macropca", "ddc": _ddc_model(old["_deviations"])}
        | {"is_scaled": bool(old["options"]["scale"]), "imputation_steps": _IMPUTATION_STEPS}
        | _renamed(old, column_weight="_weights", unit="_unit", score_cutoff="score_cutoff_")
        | _renamed(old, residual_scale="_residual_scale")
        | _renamed(pca, "orthogonal_cutoff", eigenvalues="variances", variance_shares="shares")
        | _renamed(pca, zero_distance="noise")
        | _renamed(pca["subspace"], "center", loadings="components")
    )
    return _detector(old) | _ties(old) | {"subspace_model": model}


def _workflow(old: Json) -> Json:
    isolation, cells = old["_isolation"], old["cell_detector_"]
    rows = (
        {"scaling": _scaling(isolation["standardization"])}
        | _renamed(isolation, cluster_mean="centers", cluster_share="shares")
        | _renamed(old["_isolation_threshold"], distance_median="typical", distance_limit="limit")
        | _renamed(old["_residual_threshold"], residual_median="typical", residual_limit="limit")
        | {
            "nearest_share": _NEAREST_SHARE,
            "residual_fading": _RESIDUAL_FADING,
            "ranked_up_to": 0.0,
        }
    )
    return (
        _detector(old)
        | {"cutoffs": _cutoffs(old["cutoffs_"]), "cells": _look_up(_FITS, cells["class"])[1](cells)}
        | {"pca": _macropca(old["pca_"]), "rows": rows}
        | {"context": {"groupings": [], "other_columns": []}}
        | _renamed(old, tail_error="_shape_errors", scale_factor="_widenings")
    )


_FITS: Json = {
    "RobustPowerTransformer": ("transformer", _transformer),
    "CutoffDetector": ("cutoffs", _cutoffs),
    "DDC": ("ddc", _ddc),
    "CellMCD": ("cellmcd", _cellmcd),
    "MacroPCA": ("macropca", _macropca),
    "OutlierDetector": ("workflow", _workflow),
}
