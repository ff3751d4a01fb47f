"""The weights that a new model gets. `python -m benchmarks.weights --write` writes this file."""

from centralnorm.checks.weights import CheckWeight, Weights

WEIGHTS = Weights(
    by_check=(
        CheckWeight("column", 1.19),
        CheckWeight("contradicted label", 0.91),
        CheckWeight("coordinates", 1.12),
        CheckWeight("copied values", 0.83),
        CheckWeight("counted up", 0.91),
        CheckWeight("date interval", 1.05),
        CheckWeight("date sequence", 0.97),
        CheckWeight("duplicate row", 0.99),
        CheckWeight("impossible date", 1.06),
        CheckWeight("near relation", 0.84),
        CheckWeight("neighbours", 0.91),
        CheckWeight("order", 0.89),
        CheckWeight("partner", 1.17),
        CheckWeight("relation", 0.76),
        CheckWeight("repeated key", 0.96),
        CheckWeight("replicates", 0.87),
        CheckWeight("row", 0.88),
        CheckWeight("running total", 1.08),
        CheckWeight("same key", 0.84),
        CheckWeight("spelling", 1.06),
        CheckWeight("stray date", 0.99),
        CheckWeight("stuck values", 1.00),
    ),
    log_prior=-6.91,
    saturation=3.00,
    corroboration=0.29,
    of_forbidden=-0.03,
    of_slip=0.0,
    of_size=-0.51,
    of_rate=0.39,
)
