"""When a cell disagrees with another of its row, the choice of which is at fault.

A cell model distrusts whichever lies further from its prediction. Here each gets the probability
that it alone is wrong: a weight in pounds explains a disagreement better than its partner does.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import concatenate, largest_of_each, overwrite, put, take, where_true
from centralnorm.common.types import Floats, Integers
from centralnorm.diagnose.diagnosis import LEAST_ALTERNATIVE, NONE, Diagnosis
from centralnorm.diagnose.evidence import Suggestions
from centralnorm.diagnose.suspects import LEAST_ODDS, Examiner, Suspects
from centralnorm.models.interface import Prediction
from centralnorm.models.law import CleanLaw, Reading
from centralnorm.robust.univariate import exceeds

#: Rivals are the first few unflagged columns among the first that a cell is predicted from. Set by
#: judgement.
N_RIVALS, _N_CONSIDERED = 2, 5
#: In cutoffs: a cell that the cell model may distrust is mildly unusual within these sizes, and is
#: then drawn in to one that it surely trusts.
_MILD, _DRAWN_IN = (0.8, 1.5), 0.65


class _Contest(NamedTuple):
    """Some rivals of leading suspects."""

    rival: Suspects
    suggestion: Suggestions
    odds: Floats


def with_witnesses(law: CleanLaw, reading: Reading, from_rows: Prediction) -> Reading:
    """Let a mildly unusual cell speak of a worse one that rests on it, by trusting it nearly.

    Two partners that disagree may otherwise both be distrusted, and then neither seems far off.
    Returns the reading with such cells drawn in, and changes `from_rows` to match.
    """
    cutoff = law.margins.cutoff
    at = rows, columns = where_true(exceeds(from_rows.residuals, cutoff))
    firsts = largest_of_each(rows, np.abs(from_rows.residuals[at]))
    rows, worst = rows[firsts], columns[firsts]
    columns = _predictors(law, worst)[:, 0]
    sizes = np.abs(from_rows.residuals[rows, columns])
    is_mild = (columns != NONE) & (sizes > _MILD[0] * cutoff) & (sizes < _MILD[1] * cutoff)
    if not is_mild.any():
        return reading
    at = rows, columns = rows[is_mild], columns[is_mild]
    share, z = _DRAWN_IN * cutoff / sizes[is_mild], np.copy(reading.z)
    z[at] = from_rows.center[at] + share * (z[at] - from_rows.center[at])
    reading, lines = reading._replace(z=z), np.arange(len(rows))
    # Each row twice, in one pass: with the milder cell drawn in, and without it.
    twice = reading.rows(np.tile(rows, 2))
    twice.z[len(rows) + lines, columns] = np.nan
    both = law.from_rows(twice)
    (center, scale, *_), alone = take(both, lines), both.center[len(rows) :]
    # The worse cell's centre goes on along the line, to where the milder one really lies.
    worse = lines, worst[is_mild]
    center[worse] = alone[worse] + (center[worse] - alone[worse]) / share
    overwrite(from_rows, rows, Prediction.around(z[rows], center, scale))
    return reading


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
    contests = _contest(examiner, reading, predictions, leaders, rivals, alibis)
    by_rival = contests.odds.reshape(-1, len(firsts))
    best = take(contests, by_rival.argmax(axis=0) * len(firsts) + np.arange(len(firsts)))
    total = 1 + odds + by_rival.sum(axis=0)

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
    firsts = largest_of_each(cells.row, sizes)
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
    """Work out the odds that each rival is wrong and its leader right; 0 where there is none.

    `rivals` has one line a leader. The result has all the first rivals, then all the second ones.
    """
    law, values, (from_rows, final) = examiner.law, reading.observations.values, predictions
    columns = np.where(rivals.T == NONE, leaders.column, rivals.T)
    without = law.without(reading, from_rows, leaders.row, columns)
    leaders, rivals = concatenate([leaders] * len(columns)), rivals.T.ravel()
    at, lines, rows = (leaders.row, columns.ravel()), np.arange(len(rivals)), values[leaders.row]
    alone = Suspects.at((lines, leaders.column), rows, without), Suspects.at(at, values, final)
    masses = examiner.clean_mass(concatenate([leaders, *alone]))
    given_rival, leader_alone, rival_alone = masses.reshape(3, -1)
    rival = Suspects.at((lines, at[1]), rows, without)
    given_leader, suggestion, *_ = examiner.examine(rival)
    # The probability of both values in a clean row can be had in two orders. The larger counts.
    both_clean = np.maximum(given_rival * rival_alone, given_leader * leader_alone)
    odds = (rivals != NONE) * suggestion.weight * leader_alone / both_clean * alibis[at]
    # A rival that makes the leader no more ordinary is another mistake, if it is one.
    odds *= 1 - np.minimum(given_rival / leader_alone, 1)
    return _Contest(rival._replace(row=leaders.row), suggestion, odds)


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
