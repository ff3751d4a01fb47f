"""The corrected and the cleaned copy of a scanned file, and what is said of each."""

from pathlib import Path

import numpy as np
import pandas as pd

from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Mask
from centralnorm.detect.model import examine_in_blocks
from centralnorm.report.wording import count
from centralnorm.scanning.corrections import Changes
from centralnorm.scanning.result import Scan
from centralnorm.tables.write.changes import Copied, Refusal, describe_refusals
from centralnorm.tables.write.rewrite import write_copy


def write_corrected(scan: Scan, path: Path) -> tuple[list[str], list[Refusal]]:
    """Apply the sure corrections. Return what to say, and the cells that the copy had to keep."""
    copied = _write(scan, path, *scan.changes().applied_to(scan.observations.values))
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
    made, cells = _made(scan, refused), scan.inspection.errors
    changed = set(zip(made.row.tolist(), made.column.tolist(), strict=True))
    at = zip(cells.row.tolist(), cells.column.tolist(), strict=True)
    return errors.assign(applied=np.array([cell in changed for cell in at], dtype=bool))


def list_changes(scan: Scan, refused: list[Refusal]) -> pd.DataFrame:
    """List the changes, without those that a corrected copy has `refused`."""
    return _made(scan, refused).to_frame(scan.table)


def _made(scan: Scan, refused: list[Refusal]) -> Changes:
    changes, kept = scan.changes(), {(one.row, one.column) for one in refused}
    at = zip(changes.row.tolist(), scan.table.positions[changes.column].tolist(), strict=True)
    return take(changes, np.array([cell not in kept for cell in at], dtype=bool))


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
