"""The corrected and the cleaned copy of a scanned file, and what is said of each."""

from pathlib import Path

import numpy as np
import pandas as pd

from centralnorm.checks.combine import is_sure
from centralnorm.common.types import Floats, Mask
from centralnorm.detect.model import examine_in_blocks
from centralnorm.report.wording import count
from centralnorm.scanning.corrections import corrections
from centralnorm.scanning.result import Scan
from centralnorm.tables.write.changes import Copied, Refusal, describe_refusals
from centralnorm.tables.write.rewrite import write_copy


def write_corrected(scan: Scan, path: Path) -> tuple[list[str], list[Refusal]]:
    """Apply the sure corrections. Return what to say, and the cells that the copy had to keep."""
    copied = _write(
        scan, path, *corrections(scan.detector.model_, scan.observations, scan.scanned.cells)
    )
    n_left = scan.summary["verdict"]["errors"] - scan.summary["cells"]["sure"]
    left = f"; {count(n_left, 'likely error')} left to check" * (n_left > 0)
    replaced, emptied = count(copied.replaced, "value"), count(copied.emptied, "placeholder")
    done = f"corrected {replaced} and emptied {emptied}"
    return [done + left, *describe_refusals(scan.table.source, copied)], copied.refused


def write_cleaned(scan: Scan, path: Path, n_jobs: int | None) -> list[str]:
    """Replace all flagged and missing values, and return what to say."""
    model = scan.detector.model_
    evidence = model.run_checks(scan.observations, scan.table.source.frame).evidence
    outcome = examine_in_blocks(model, scan.observations, evidence, n_jobs)
    cleaned = outcome.expectation.cleaned(scan.observations.values, model.cutoff)
    copied = _write(
        scan,
        path,
        cleaned,
        (cleaned != scan.observations.values) & ~np.isnan(cleaned),
        estimates=True,
    )
    done = (
        f"--cleaned replaced {count(copied.replaced, 'unusual value')}, correct ones too, and "
        f"filled {count(copied.filled, 'gap')}; --corrected changes only sure errors"
    )
    return [done, *describe_refusals(scan.table.source, copied)]


def with_applied(errors: pd.DataFrame, scan: Scan, refused: list[Refusal]) -> pd.DataFrame:
    """Add the column that tells which of the likely errors a corrected copy changes."""
    columns = scan.table.positions[scan.inspection.errors.column]
    kept = {(row, column) for row, column, _ in refused}
    is_free = [
        cell not in kept for cell in zip(errors["position"].tolist(), columns.tolist(), strict=True)
    ]
    return errors.assign(
        applied=is_sure(errors["probability"].to_numpy(), errors["confidence"].to_numpy())
        & np.array(is_free, dtype=bool)
    )


def _write(
    scan: Scan, path: Path, values: Floats, where: Mask, *, estimates: bool = False
) -> Copied:
    table = scan.table
    return write_copy(
        table.source,
        path,
        columns=table.roles.measurements,
        values=values,
        where=where,
        estimates=estimates,
    )
