"""The weights that a new model gets. `python -m benchmarks.weights --write` writes this file."""

from centralnorm.checks.weights import CheckWeight, Weights

WEIGHTS = Weights(
    by_check=(
        CheckWeight("column", 1.42),
        CheckWeight("contradicted label", 1.00),
        CheckWeight("coordinates", 1.06),
        CheckWeight("copied values", 1.00),
        CheckWeight("counted up", 1.00),
        CheckWeight("date interval", 1.00),
        CheckWeight("date sequence", 1.00),
        CheckWeight("direction", 1.00),
        CheckWeight("duplicate row", 1.00),
        CheckWeight("impossible date", 1.00),
        CheckWeight("missing times", 1.00),
        CheckWeight("near relation", 1.00),
        CheckWeight("neighbours", 1.01),
        CheckWeight("order", 1.00),
        CheckWeight("partner", 1.09),
        CheckWeight("repeated key", 1.00),
        CheckWeight("replicates", 1.00),
        CheckWeight("row", 0.83),
        CheckWeight("running total", 1.00),
        CheckWeight("same key", 1.00),
        CheckWeight("spelling", 1.00),
        CheckWeight("stray date", 1.00),
        CheckWeight("structural zeros", 1.00),
        CheckWeight("stuck values", 1.00),
    ),
    log_prior=-6.91,
    saturation=3.00,
    corroboration=0.25,
    of_forbidden=-0.32,
    of_slip=0.75,
    of_size=-0.79,
    of_rate=1.67,
)
