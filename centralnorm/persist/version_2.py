"""Rewrite a version 2 model in version 3. Both sides are plain JSON, and no class is involved.

Version 2 left the numbers below in the code. It had no checks but that of a cell against its row,
whose odds are taken as they are.
"""

import math
from typing import Any

Json = dict[str, Any]

_ASSUMED = {
    "least_residual": 2.5,
    "bin_ratio": 1.4,
    "light_tail": 9.0,
    "repeated_share": 0.006,
    "range_factor": 3000.0,
    "negative_share": 0.0,
    "negative_reach": 0.1,
    "own_power": 6.0,
    "wide_scale": 5.0,
    "wide_power": 0.7,
    "off_grid_share": 0.05,
    "odd_rows": 0.03,
    "odd_cells": 4.0,
    "least_odd_share": 0.02,
    "reach": 5.0,
    "least_odds": 0.5,
    "least_confidence": 0.1,
    "trust_in_predictions": 0.8,
    "most_in_range": 0.8,
    "clear_of_zero": 0.25,
    "most_in_a_row": 8,
    "least_alternative": 0.1,
    "mild_from": 0.8,
    "mild_to": 1.5,
    "shrunk_to": 0.65,
    "consistent_share": 0.05,
    "near_miss_share": 0.01,
    "small_mistake": 0.15,
    "stale_totals": 4.0,
    "spread_of_misses": 10.0,
    "least_term_odds": 0.25,
}
_SLIPS = {
    "usual_shares": {
        "shape": [10],
        "values": [0.2, 0.12, 0.08, 0.12, 0.1, 0.08, 0.06, 0.05, 0.12, 0.07],
    },
    "one_place": 0.3,
    "two_places": 0.2,
    "thousand": 0.18,
    "million": 0.02,
    "thousand_rounded": 0.05,
    "conversion": 0.1,
    "doubled_digit": 0.7,
    "stray_digit": 0.03,
    "digits_seen": 3,
    "zero_code": 0.25,
    "other_code": 0.08,
}
_SEARCH = {
    "freedom": 4.0,
    "reach": 4.0,
    "spread_of_others": 8.0,
    "finer_share": 1.0,
    "trust_in_estimates": 0.8,
    "least_confidence": 0.1,
}
_WEIGHTS = {
    "by_check": [],
    "log_prior": -math.log(1000),
    "saturation": "inf",
    "corroboration": 0.0,
    "of_forbidden": 0.0,
    "of_slip": 0.0,
    "of_size": 0.0,
    "of_rate": 0.0,
    "lasting_doubt": 0.0,
    "digit_confidence": 0.0,
}
#: Inches, pounds and feet were tried in every column.
_FACTORS = (2.54, 2.20462, 3.28084)
#: A placeholder, and a value in a cluster of another unit, had a probability of 0.99.
_LOG_ODDS = math.log(99)
_RENAMED = {
    "heap_value": "common_value",
    "heap_width": "common_width",
    "heap_share": "common_share",
    "heap_run": "common_run",
    "regime_share": "recurring_share",
}


def migrate(model: Json) -> Json:
    """Return the "model" of a version 2 file as that of a version 3 file."""
    fit = model["fit"]
    if model["type"] == "imputer":
        fit = migrate(fit)
    elif model["type"] == "cutoffs":
        fit = _cutoffs(fit)
    elif model["type"] == "workflow":
        fit = fit | {
            "cutoffs": _cutoffs(fit["cutoffs"]),
            "rows": {"type": "ranked"} | fit["rows"],
            "far_z": fit["tail_error"] | {"values": ["inf"] * len(fit["tail_error"]["values"])},
            "context": fit["context"] | {"frequencies": []},
        }
        if mistakes := fit.get("mistakes"):
            checker = _checker(model["columns"], mistakes["last_digit"])
            fit |= {"mistakes": _mistakes(mistakes), "checker": checker}
    return model | {"fit": fit}


def _cutoffs(fit: Json) -> Json:
    if not fit.get("profile"):
        return fit
    profile = dict(fit["profile"])
    profile["point_masses"] = [
        mass | {"log_odds": _LOG_ODDS if mass["kind"] == "placeholder" else "-inf"}
        for mass in profile.pop("special_values")
    ]
    profile["clusters"] = [_cluster(**cluster) for cluster in profile["clusters"]]
    return fit | {"profile": profile}


def _cluster(unit_factor: float | str, **rest: Any) -> Json:
    if unit_factor == "nan":
        return rest | {"log_odds": 0.0}
    return rest | {"conversion": _conversion(float(unit_factor)), "log_odds": _LOG_ODDS}


def _conversion(factor: float) -> Json:
    return {"factor": factor, "offset": 0.0, "usual": "", "other": ""}


def _mistakes(old: Json) -> Json:
    # "reach" served only the probabilities, and the check of a column has taken its place.
    dropped = "gross_z", "reach"
    renamed = {_RENAMED.get(key, key): value for key, value in old.items() if key not in dropped}
    return renamed | {"assumed": _ASSUMED | {"gross_z": old["gross_z"]}}


def _checker(columns: Json, last_digit: Json) -> Json:
    (count,), factors = last_digit["shape"], (*_FACTORS, *(1 / factor for factor in _FACTORS))
    offered = {
        "shape": [count, len(factors)],
        "values": [True] * len(last_digit["values"]) * len(factors),
    }
    names = columns.get("names") or [str(j) for j, _ in enumerate(last_digit["values"])]
    return {
        "names": names,
        "kinds": ["measurement"] * len(names),
        "places": last_digit,
        "log_size": 0.0,
        "log_rate": 0.0,
        "checks": [],
        "slips": _SLIPS | {"conversions": list(map(_conversion, factors)), "offered": offered},
        "search": _SEARCH,
        "weights": _WEIGHTS,
    }
