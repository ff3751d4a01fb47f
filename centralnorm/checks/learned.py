"""The weights that a new model gets. `python -m benchmarks.weights --write` writes this file."""

from centralnorm.checks.weights import CheckWeight, Weights

WEIGHTS = Weights(
    by_check=(CheckWeight("row", 1.0),),
    log_prior=-6.908,
    saturation=1000.0,
    corroboration=0.3,
    of_forbidden=0.0,
    of_size=0.0,
    of_rate=0.0,
)
