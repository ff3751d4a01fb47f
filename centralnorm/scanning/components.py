"""What drives each principal component and each flagged row, and which flagged rows are alike."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import csr_array
from scipy.special import gammaln

from centralnorm.common.types import Floats, Integers
from centralnorm.models.subspace import PrincipalComponents
from centralnorm.report.wording import count, name

#: A sentence names this many columns, or runs of columns, on each side; and this many groups.
MOST_NAMED, MOST_GROUPS = 3, 8
#: Flagged rows are alike when the cosine between their flags is at least this on average: that of
#: two rows that have half of their flags in common.
LEAST_LIKENESS = 0.5
#: Two of a kind are a pair. Three make a group of rows, or a run of rows or columns.
FEWEST = 3


def describe_components(
    pca: PrincipalComponents | None, columns: Sequence[str]
) -> list[dict[str, Any]]:
    """Return each component's share of the variance, and the columns that weigh above average."""
    if pca is None:
        return []
    described = []
    for number, (loadings, share) in enumerate(zip(pca.components, pca.shares, strict=False), 1):
        # The margin keeps equal loadings together, whatever their last digits.
        heavy = loadings**2 >= (1 - 1e-9) / np.count_nonzero(pca.components.any(axis=0))
        sides = _sides(loadings * heavy, columns)
        described.append({"name": f"PC{number}", "share": float(share)} | sides)
    return described


@np.errstate(over="ignore", invalid="ignore")
def find_drivers(
    score: Floats, orthogonal: Floats, pca: PrincipalComponents
) -> tuple[Integers, Floats]:
    """Return the columns with the largest contributions to each row, and their shares.

    Both kinds count, each as a multiple of its squared cutoff. Unused places have a share of 0.
    """
    limit = pca.orthogonal_cutoff or pca.noise
    parts = score.clip(min=0) / pca.score_cutoff**2 + orthogonal / limit / limit
    parts = np.pad(np.nan_to_num(parts) / parts.shape[1], [(0, 0), (0, MOST_NAMED)])
    columns = np.argsort(-parts, axis=1, kind="stable")[:, :MOST_NAMED]
    shares = np.take_along_axis(parts, columns, axis=1) / parts.sum(axis=1, keepdims=True)
    return columns, np.nan_to_num(shares)


def drivers_text(drivers: Integers, shares: Floats, columns: Sequence[Any]) -> str:
    """Write one row's drivers, as in "MPG (83%), Height (8%)", until they hold nine tenths."""
    named = (shares > 0) & (np.cumsum(shares) - shares < 0.9)
    return ", ".join(
        f"{name(str(columns[column]))} ({share:.0%})"
        for column, share in zip(drivers[named], shares[named], strict=True)
    )


#: Returns the label of the row at each position.
Labeller: TypeAlias = Callable[[Integers], list[str]]


class Flags(NamedTuple):
    """The flagged cells of the flagged rows, and what the whole table says of chance."""

    row: Integers
    column: Integers
    residual: Floats
    #: The number of low cells in each column of the whole table, then that of high ones.
    by_column: Integers
    n_rows: int
    alpha: float


def group_rows(
    flags: Flags, columns: Sequence[str], n_flagged: int, labels: Labeller
) -> dict[str, Any]:
    """Find the groups of flagged rows that are flagged in the same columns, on the same side.

    `flags` may cover only the worst of the `n_flagged` rows; its cost grows with their square.
    """
    rows, signatures = _signatures(flags, len(columns))
    groups = []
    for members in _clusters(signatures):
        shared = _shared_flags(signatures[members])
        if _is_beyond_chance(signatures[members], shared, flags):
            low, high = shared.reshape(2, -1)
            groups.append(_describe_group(rows[members], _sides(high - low, columns), labels))
    groups.sort(key=lambda group: (-len(group["positions"]), group["positions"][0]))
    groups = groups[:MOST_GROUPS]
    return {"headline": _headline(groups, n_flagged), "groups": groups}


def _signatures(flags: Flags, n_columns: int) -> tuple[Integers, csr_array]:
    """Return the rows, and the size of their flags: the columns' low ones, then their high ones."""
    rows, places = np.unique(flags.row, return_inverse=True)
    # On a log scale one wild cell does not drown the others, and a flag by chance counts little.
    sizes = np.log1p(np.abs(flags.residual)) ** 2
    at = places, flags.column + n_columns * (flags.residual > 0)
    return rows, csr_array((sizes, at), shape=(len(rows), 2 * n_columns))


def _clusters(signatures: csr_array) -> list[Integers]:
    if signatures.shape[0] < FEWEST:
        return []
    products = (signatures @ signatures.T).toarray()
    norms = np.sqrt(products.diagonal())
    cosines = (products / np.outer(norms, norms))[np.triu_indices(len(norms), 1)]
    # Rounded, so that the order of the additions, and thus of the columns, breaks no tie.
    tree = linkage((1 - cosines).round(9).clip(min=0), "average")
    labels = fcluster(tree, 1 - LEAST_LIKENESS, "distance")
    return [np.flatnonzero(labels == k) for k in np.flatnonzero(np.bincount(labels) >= FEWEST)]


def _shared_flags(signatures: csr_array) -> Floats:
    """Return the mean size of the flags that most of these rows have, and 0 for the others."""
    n_rows = signatures.shape[0]
    return signatures.sum(axis=0) / n_rows * ((signatures > 0).sum(axis=0) > n_rows / 2)


def _is_beyond_chance(signatures: csr_array, shared: Floats, flags: Flags) -> bool:
    """Tell whether independent flags would hardly meet in so many rows, in any set of columns.

    One shared flag makes no group, since separate mistakes in a column look just like that.
    """
    largest = np.argsort(-shared)[: np.count_nonzero(shared)]
    has_all = np.logical_and.accumulate(signatures[:, largest].toarray() > 0, axis=1)
    counts = flags.by_column.ravel()[largest]
    for width, size in enumerate(has_all.sum(axis=0)[1:], 2):
        # The expected number of blocks of flags of this size and width bounds the chance of one.
        row_sets = _log_choose(flags.n_rows, size)
        filled = np.sum(_log_choose(counts[:width], size) - row_sets)
        expected = row_sets + _log_choose(len(shared), width) + filled
        if size >= FEWEST and expected < np.log(flags.alpha / len(largest)):
            return True
    return False


def _log_choose(n: Any, k: int) -> Any:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _describe_group(positions: Integers, sides: dict[str, Any], labels: Labeller) -> dict[str, Any]:
    runs = _runs(positions, np.diff(positions) == 1)
    shown = sorted(sorted(runs, key=len, reverse=True)[:MOST_NAMED], key=min)
    texts = [" to ".join(map(name, labels(np.array(_ends(run))))) for run in shown]
    where = _listed(texts, len(positions) - sum(map(len, shown)))
    sentence = f"{count(len(positions), 'row')} ({where}): {sides['sentence']}"
    return {"positions": positions.tolist()} | sides | {"sentence": sentence}


def _headline(groups: list[dict[str, Any]], n_flagged: int) -> str:
    if not groups:
        return ""
    n_grouped = sum(len(group["positions"]) for group in groups)
    some = "The" if n_grouped == n_flagged else f"{n_grouped:,} of the"
    fact = f"{some} {n_flagged:,} flagged rows form {count(len(groups), 'group')} of like rows"
    if 2 * n_grouped <= n_flagged:
        return f"{fact}, which may have a cause in common."
    return (
        f"{fact}, not {n_grouped:,} separate accidents. Look for a cause that a group shares, such "
        "as a batch, an instrument or a kind of thing."
    )


def _sides(weights: Floats, columns: Sequence[str]) -> dict[str, Any]:
    """Name the columns of positive and of negative weight, the weightiest first."""
    order = np.argsort(-np.abs(weights), kind="stable")
    sides = {"high": order[weights[order] > 0], "low": order[weights[order] < 0]}
    phrases = [
        f"{side} in {_columns_text(np.sort(chosen), np.abs(weights), columns)}"
        for side, chosen in sorted(sides.items(), key=lambda item: order[0] not in item[1])
        if len(chosen)
    ]
    named = {side: [columns[column] for column in chosen] for side, chosen in sides.items()}
    return named | {"sentence": "; ".join(phrases)}


def _columns_text(chosen: Integers, sizes: Floats, columns: Sequence[str]) -> str:
    """List the weightiest columns. Neighbours that differ only in a number make one range."""
    stems = np.array([re.sub(r"[\d.]+", "0", columns[column]) for column in chosen])
    runs = _runs(chosen, (np.diff(chosen) == 1) & (stems[1:] == stems[:-1]))
    shown = sorted(runs, key=lambda run: -np.sum(sizes[run] ** 2))[:MOST_NAMED]
    texts = [" to ".join(name(columns[column]) for column in _ends(run)) for run in shown]
    return _listed(texts, len(chosen) - sum(map(len, shown)))


def _runs(positions: Integers, joined: np.ndarray) -> list[Integers]:
    """Cut positions where they are not `joined` to the next; a short run falls apart."""
    runs = np.split(positions, np.flatnonzero(~joined) + 1)
    return [part for run in runs for part in ([run] if len(run) >= FEWEST else run[:, None])]


def _ends(run: Integers) -> list[int]:
    return sorted({int(run[0]), int(run[-1])})


def _listed(texts: list[str], n_more: int) -> str:
    *first, last = [*texts, f"{n_more:,} more"] if n_more else texts
    return f"{', '.join(first)} and {last}" if first else last
