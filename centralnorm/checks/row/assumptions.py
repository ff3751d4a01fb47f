"""The numbers that the check assumes of every table. A model file holds them."""

from typing import NamedTuple


class Assumptions(NamedTuple):
    """Each was set by judgement, unless its comment says otherwise."""

    # The law of a correct value.
    #: Beyond this z-score a value is gross: no recurring residual is taken to excuse it.
    gross_z: float = 4.0
    #: Cells are examined from this residual on, whatever the level of the flags. Residuals are
    #: counted in bins from there, each so many times as far out as the last.
    least_residual: float = 2.5
    bin_ratio: float = 1.4
    #: The power of a tail that is about normal.
    light_tail: float = 9.0
    #: A slip seldom gives the same far value again and again, so such a value keeps this part of
    #: its share of the column as its probability of being correct.
    repeated_share: float = 0.006
    #: A correct value lies beyond an evident range this many times less often than its law says.
    range_factor: float = 3000.0
    #: But this share of the values just above zero has a true counterpart just below it. That falls
    #: by a factor e for each such part of the column's median.
    negative_share: float = 0.03
    negative_reach: float = 0.1

    # The law of a value that has nothing to do with its row: with equal chance about the column's
    # own, or a very wide one. Each has a scale in z-scores, and the power of its tails.
    own_power: float = 6.0
    wide_scale: float = 5.0
    wide_power: float = 0.7
    #: This share of such values has more digits than its column.
    off_grid_share: float = 0.05

    # Rows of another kind, whose far values are correct.
    #: Their share. From 0.3% to this one, correct values were called wrong ever less often, and no
    #: more mistakes were missed (benchmarks/mistakes.py).
    odd_rows: float = 0.03
    #: About this many of their values are far off; in a wide table, at least this share.
    odd_cells: float = 4.0
    least_odd_share: float = 0.02

    # The search for the true value.
    #: It is looked for within this many standard deviations of the expected one.
    reach: float = 5.0
    #: Slips are listed only if the odds would reach this, were every mistake to lead from the
    #: expected value to the observed one. With 0.02, nearly every cell is searched, and the
    #: average precision of benchmarks/mistakes.py is just 0.002 higher.
    least_odds: float = 0.5
    #: A slip is suggested, in place of the expected value, from this confidence on.
    least_confidence: float = 0.1
    #: The most confidence in a mere prediction, which must never be enough to overwrite a value.
    trust_in_predictions: float = 0.8
    #: The row confirms a suggestion within the expected range, if that range holds at most this
    #: share of the column (methods.md, "Sure corrections").
    most_in_range: float = 0.9
    #: A column rules out a minus sign if its lower cutoff is at least this share of its centre.
    clear_of_zero: float = 0.25
    #: Swaps are looked for in rows with at most this many unusual cells.
    most_in_a_row: int = 8

    # The choice between cells that disagree.
    #: Another cell is named as the alternative when it is at least this share as likely.
    least_alternative: float = 0.1
    #: In cutoffs: a residual between the first two sizes is mild, and is shrunk to the third.
    mild_from: float = 0.8
    mild_to: float = 1.5
    shrunk_to: float = 0.65

    # Exact relations.
    #: This share of the mistakes leaves a relation whole, having been calculated with.
    consistent_share: float = 0.05
    #: This share of the rows misses a relation narrowly, through rounding at an earlier step.
    near_miss_share: float = 0.01
    #: A relation also reveals mistakes of about this share of a value. A total has them so many
    #: times as often, since it goes stale whenever a part is changed.
    small_mistake: float = 0.15
    stale_totals: float = 4.0
    #: The misses of rows that follow another rule are spread over so many e-folds in size.
    spread_of_misses: float = 10.0
    #: A term that is not the likeliest is flagged too, from these odds on.
    least_term_odds: float = 0.25
