"""Fit on a sample of a Dask DataFrame, and score all of it, partition by partition."""

from centralnorm.distributed.frames import fit, flagged_cells, score_samples, transform

__all__ = ["fit", "flagged_cells", "score_samples", "transform"]
