"""The corrected and the cleaned copy of a scanned file, and what is said of each."""

from pathlib import Path

import numpy as np
import pandas as pd

from centralnorm.common.blocks import take
from centralnorm.common.types import Mask
from centralnorm.detect.model import examine_in_blocks
from centralnorm.report.wording import count
from centralnorm.scanning.answers.values import KEEP
from centralnorm.scanning.corrections import Changes
from centralnorm.scanning.keys import exact_text
from centralnorm.scanning.result import Scan
from centralnorm.scanning.table import ScannedTable
from centralnorm.tables.write.changes import Copied, Edits, Refusal, describe_refusals
from centralnorm.tables.write.rewrite import write_copy


def write_corrected(scan: Scan, path: Path) -> tuple[list[str], list[Refusal]]:
    """Apply the answers and sure corrections. Return what to say, and the refused cells."""
    changes = scan.changes()
    copied = _write(scan.table, path, changes)
    n_left = scan.summary["verdict"]["errors"] - scan.summary["cells"]["sure"]
    n_answered = np.count_nonzero(changes.by_answer)
    done = f"corrected {count(copied.replaced + copied.filled, 'value')} and emptied "
    done += count(copied.emptied, "cell" if n_answered else "placeholder")
    done += f", and left out {count(len(changes.removed), 'row')}" * bool(len(changes.removed))
    done += f" ({n_answered:,} as answered)" * bool(n_answered)
    done += f"; {count(n_left, 'likely error')} left to check" * (n_left > 0)
    return [done, *describe_refusals(scan.table.source, copied)], copied.refused


def write_cleaned(scan: Scan, path: Path, n_jobs: int | None) -> list[str]:
    """Replace all flagged and missing values, and return what to say."""
    model = scan.detector.model_
    evidence = model.run_checks(scan.observations, scan.table.source.frame).evidence
    outcome = examine_in_blocks(model, scan.observations, evidence, n_jobs)
    cleaned = outcome.expectation.cleaned(scan.observations.values, model.cutoff)
    cleaned = np.where(_left_alone(scan), scan.observations.values, cleaned)
    where = (cleaned != scan.observations.values) & ~np.isnan(cleaned)
    table = scan.table
    copied = write_copy(
        table.source,
        path,
        columns=table.roles.measurements,
        values=cleaned,
        where=where,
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
    at = zip(cells.row.tolist(), scan.table.positions[cells.column].tolist(), strict=True)
    return errors.assign(applied=np.array([cell in changed for cell in at], dtype=bool))


def list_changes(scan: Scan, refused: list[Refusal]) -> pd.DataFrame:
    """List the changes, without those that a corrected copy has `refused`."""
    changes = _made(scan, refused).to_frame(scan.table)
    return changes.assign(
        **{name: list(map(exact_text, changes[name])) for name in ("before", "after")}
    )


def _made(scan: Scan, refused: list[Refusal]) -> Changes:
    changes, kept = scan.changes(), {(one.row, one.column) for one in refused}
    at = zip(changes.row.tolist(), changes.column.tolist(), strict=True)
    return take(changes, np.array([cell not in kept for cell in at], dtype=bool))


def _write(table: ScannedTable, path: Path, changes: Changes) -> Copied:
    """Give the writers the floats as columns, which they write in each column's own style."""
    frame, cells = table.source.frame, changes.by_column()
    columns = [
        j for j in cells if j in table.roles.measurements or frame.dtypes.iloc[j].kind == "f"
    ]
    values = np.full((len(frame), len(columns)), np.nan)
    where = np.zeros(values.shape, dtype=bool)
    for i, own in enumerate(map(cells.pop, columns)):
        values[list(own), i], where[list(own), i] = np.array(list(own.values()), dtype=float), True
    edits = Edits(cells, changes.removed.tolist())
    return write_copy(table.source, path, columns=columns, values=values, where=where, edits=edits)


def _left_alone(scan: Scan) -> Mask:
    """Find the measurements that an answer has kept, and those that are in another unit."""
    found, inspection = np.zeros(scan.observations.values.shape, dtype=bool), scan.inspection
    measured = {position: j for j, position in enumerate(scan.table.roles.measurements)}
    for position, converted in inspection.converted.items():
        found[:, measured[position]] = ~np.isnan(converted)
    for (row, position), decision in inspection.followed.decisions.items():
        if decision.action == KEEP and position in measured:
            found[row, measured[position]] = True
    return found
