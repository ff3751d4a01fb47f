"""When a cell disagrees with another of its row, the choice of which is at fault.

A cell model distrusts whichever lies further from its prediction. Here each gets the probability
that it alone is wrong: a weight in pounds explains a disagreement better than its partner does.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import put, take
from centralnorm.common.types import Floats, Integers
from centralnorm.diagnose.diagnosis import LEAST_ALTERNATIVE, NONE, Diagnosis
from centralnorm.diagnose.evidence import Suggestions
from centralnorm.diagnose.suspects import LEAST_ODDS, Examiner, Suspects
from centralnorm.models.interface import Prediction
from centralnorm.models.law import CleanLaw, Reading

#: Rivals are the first few unflagged columns among the first that a cell is predicted from. Set by
#: judgement.
N_RIVALS, _N_CONSIDERED = 2, 5
#: In cutoffs: a cell that the cell model may distrust is mildly unusual within these sizes, and is
#: then drawn in to one that it surely trusts.
_MILD, _DRAWN_IN = (0.8, 1.5), 0.65


class _Contest(NamedTuple):
    """One rival for each leading suspect."""

    rival: Suspects
    suggestion: Suggestions
    odds: Floats


def with_witnesses(
    law: CleanLaw, reading: Reading, from_rows: Prediction
) -> tuple[Reading, Prediction, Prediction]:
    """Let a mildly unusual cell speak of a worse one that rests on it, by trusting it nearly.

    Two partners that disagree may otherwise both be distrusted, and then neither seems far off.
    Returns the reading with such cells drawn in, its prediction from the rows, and the final one.
    """
    cutoff, sizes = law.margins.cutoff, np.fmax(np.abs(from_rows.residuals), 0)
    rows = np.flatnonzero((sizes > cutoff).any(axis=1))
    worst = sizes[rows].argmax(axis=1)
    columns = _predictors(law, worst)[:, 0]
    is_mild = (
        (columns != NONE)
        & (sizes[rows, columns] > _MILD[0] * cutoff)
        & (sizes[rows, columns] < _MILD[1] * cutoff)
    )
    if not is_mild.any():
        return reading, from_rows, law.finish(reading, from_rows)
    at = rows, columns = rows[is_mild], columns[is_mild]
    share, z = _DRAWN_IN * cutoff / sizes[at], reading.z.copy()
    z[at] = np.nan
    alone = law.from_rows(reading._replace(z=z).rows(rows)).center
    z[at] = from_rows.center[at] + share * (reading.z[at] - from_rows.center[at])
    reading = reading._replace(z=z)
    center, scale, *_ = law.from_rows(reading.rows(rows))
    # The worse cell's centre goes on along the line, to where the milder one really lies.
    worse = np.arange(len(rows)), worst[is_mild]
    center[worse] = alone[worse] + (center[worse] - alone[worse]) / share
    from_rows = put(from_rows, rows, Prediction.around(z[rows], center, scale))
    return reading, from_rows, law.finish(reading, from_rows)


def settle_rivals(
    examiner: Examiner,
    reading: Reading,
    predictions: tuple[Prediction, Prediction],
    cells: Suspects,
    evidence: tuple[Floats, Floats],
    alibis: Floats,
    diagnosis: Diagnosis,
) -> Prediction:
    """Share out the blame in `diagnosis`, and predict each row again without a rival that wins.

    `predictions` are those from the rows alone, and the final ones. `evidence` has each
    cell's odds, and its surprise.
    """
    law, (from_rows, final), (odds, surprise) = examiner.law, predictions, evidence
    firsts, rivals = _leaders(examiner, cells, surprise, final)
    if not len(firsts):
        return final
    leaders, odds = take(cells, firsts), odds[firsts]
    contests = [_contest(examiner, reading, predictions, leaders, one, alibis) for one in rivals.T]
    best, total = contests[0], 1 + odds + sum(contest.odds for contest in contests)
    for contest in contests[1:]:
        best = put(best, contest.odds > best.odds, take(contest, contest.odds > best.odds))

    close = np.minimum(odds, best.odds) >= LEAST_ALTERNATIVE * np.maximum(odds, best.odds)
    diagnosis.probability[leaders[:2]] = odds / total
    diagnosis.partner[leaders[:2]] = np.where(close, best.rival.column, NONE)
    # Only where the blame is worth moving: otherwise both cells are just unusual together.
    moved = (best.odds > odds) & (best.odds / total >= LEAST_ALTERNATIVE)
    if not moved.any():
        return final
    winners, alternatives = take(best, moved), np.where(close, leaders.column, NONE)[moved]
    diagnosis.enter(
        winners.rival[:2], winners.odds / total[moved], winners.suggestion, alternatives
    )
    final = put(final, winners.rival.row, law.without(reading, from_rows, *winners.rival[:2]))
    _limit_the_others(
        examiner, diagnosis, take(cells, np.isin(cells.row, winners.rival.row)), final, alibis
    )
    return final


def _leaders(
    examiner: Examiner, cells: Suspects, surprise: Floats, prediction: Prediction
) -> tuple[Integers, Integers]:
    """Return the position of each row's least expected suspect that has rivals, and those."""
    sizes = np.nan_to_num(np.abs(prediction.residuals[cells[:2]]))
    order = np.lexsort((-sizes, cells.row))
    firsts = order[np.diff(cells.row[order], prepend=-1) != 0]
    # No other cell's mistake could make a value ordinary that is remote in its own column.
    firsts = firsts[examiner.mistakes.remoteness(cells.value[firsts], cells.column[firsts]) <= 1]
    firsts = firsts[examiner.mistakes.rates.sum(axis=1).max() * surprise[firsts] >= LEAST_ODDS]
    rivals = _rivals(examiner, take(cells, firsts), prediction)
    return firsts[rivals[:, 0] != NONE], rivals[rivals[:, 0] != NONE]


def _rivals(examiner: Examiner, leaders: Suspects, prediction: Prediction) -> Integers:
    """Return, for each leader, the unflagged columns that its prediction rests on most."""
    considered = _predictors(examiner.law, leaders.column)
    residuals = prediction.residuals[leaders.row[:, None], considered]
    usable = (considered >= 0) & (np.abs(residuals) <= examiner.law.margins.cutoff)
    order = np.argsort(~usable, axis=1, kind="stable")[:, :N_RIVALS]
    return np.take_along_axis(np.where(usable, considered, NONE), order, axis=1)


def _predictors(law: CleanLaw, columns: Integers) -> Integers:
    """Return the first few predictors of each column, padded with `NONE`."""
    distinct, which = np.unique(columns, return_inverse=True)
    table = np.full((len(distinct), _N_CONSIDERED), NONE)
    for slots, column in zip(table, distinct, strict=True):
        found = law.predictors(column)[:_N_CONSIDERED]
        slots[: len(found)] = found
    return table[which]


def _contest(
    examiner: Examiner,
    reading: Reading,
    predictions: tuple[Prediction, Prediction],
    leaders: Suspects,
    rivals: Integers,
    alibis: Floats,
) -> _Contest:
    """Work out the odds that each rival is wrong and its leader right; 0 where there is none."""
    law, values, (from_rows, final) = examiner.law, reading.observations.values, predictions
    at = leaders.row, np.where(rivals == NONE, leaders.column, rivals)
    without, lines = law.without(reading, from_rows, *at), np.arange(len(rivals))
    given_rival = examiner.clean_mass(leaders)
    leader_alone = examiner.clean_mass(
        Suspects.at((lines, leaders.column), values[leaders.row], without)
    )
    rival_alone = examiner.clean_mass(Suspects.at(at, values, final))
    rival = Suspects.at((lines, at[1]), values[leaders.row], without)._replace(row=leaders.row)
    given_leader, suggestion, *_ = examiner.examine(rival)
    # The probability of both values in a clean row can be had in two orders. The larger counts.
    both_clean = np.maximum(given_rival * rival_alone, given_leader * leader_alone)
    odds = (rivals != NONE) * suggestion.weight * leader_alone / both_clean * alibis[at]
    # A rival that makes the leader no more ordinary is another mistake, if it is one.
    return _Contest(rival, suggestion, odds * (1 - np.minimum(given_rival / leader_alone, 1)))


def _limit_the_others(
    examiner: Examiner,
    diagnosis: Diagnosis,
    cells: Suspects,
    prediction: Prediction,
    alibis: Floats,
) -> None:
    """One mistake does not discredit its row: no cell is likelier than it is without that one."""
    at = cells[:2]
    clean, found, *_ = examiner.examine(
        cells._replace(center=prediction.center[at], scale=prediction.scale[at])
    )
    odds = found.weight / clean * alibis[at]
    diagnosis.probability[at] = np.minimum(diagnosis.probability[at], odds / (1 + odds))
