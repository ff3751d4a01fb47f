"""How often each kind of mistake occurs, and how heavy the tails of the clean values are."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers
from centralnorm.diagnose.masses import Written
from centralnorm.margins.special import Special
from centralnorm.margins.writing import Writing
from centralnorm.robust.ordered import FEWEST_DISTINCT

#: Beyond this z-score a value is gross: no tail or regime of the clean law grows to cover it.
GROSS_Z = 4.0
#: A tail goes on while each value is at most this many times as far from the centre as the last.
#: From this many times as far as its end, the clean law falls faster, by the fourth power. Set by
#: judgement.
TAIL_STEP, BEYOND_THE_TAIL = 1.6, 2.0
#: Residuals beyond `_FIRST_EDGE` are counted in bins, each this many times as far out as the last.
_FIRST_EDGE, _BIN_RATIO, N_BINS = 2.5, 1.4, 12
#: A random slip seldom gives the same far value again and again. Such a value keeps this part of
#: its share as a correct one, which only a habit of its column outweighs. Set by judgement.
_REPEATED = 0.006
#: A run of much shared values goes on over a hole of up to this many of its usual steps. Set by
#: judgement.
_WIDEST_STEP = 2.5
#: The lightest power that is tried, for a law that is about normal.
_LIGHT_TAIL = 9.0


class Mistakes(NamedTuple):
    """Each array has one entry, or one line, a column."""

    writing: Writing
    #: The share of the cells that have each of `slips.CAUSES`.
    rates: Floats
    #: The powers by which the two tails of the clean residuals fall, and their scale.
    powers: Floats
    units: Floats
    #: The share of the clean cells that follow their column's own law, whatever their row says.
    unrelated: Floats
    #: The share of the cells in each bin of residuals that are alike too often to be mistakes.
    regimes: Floats
    #: Each column's centre, and how far below and above it the clean law starts to fall faster.
    middles: Floats
    reaches: Floats
    gross_z: float
    #: The ends of the run of much shared values around each centre, such as 0 and 18 years of
    #: school. Mistakes do not fill every step of a tail, so these keep their whole share.
    runs: Floats

    def power(self, columns: Integers, residuals: Floats) -> Floats:
        """Return the power of the tail on the side of each residual."""
        return self.powers[columns, (residuals > 0).astype(int)]

    @np.errstate(all="ignore")
    def remoteness(self, values: Floats, columns: Integers) -> Floats:
        """Return how many times as far from its column's centre as that each value lies."""
        offsets = values - self.middles[columns]
        return np.nan_to_num(np.abs(offsets) / self.reaches[columns, (offsets > 0).astype(int)])

    @np.errstate(all="ignore")
    def clean_mass(
        self, written: Written, columns: Integers, center: Floats, scale: Floats
    ) -> Floats:
        """Return the probability of each value in a table without mistakes."""
        z = written.z
        mass = written.mass(center, scale * self.units[columns], self.power(columns, z - center))
        mass += self.unrelated[columns] * written.mass(0, 1, _LIGHT_TAIL)
        bins, widths = residual_bins((z - center) / scale)
        share = (written.high - written.low) / scale / widths * written.popularity
        in_regime = self.regimes[columns, bins] * np.minimum(np.nan_to_num(share), 1)
        # Where a gross value is expected, as in a group on another scale, none is too remote.
        remoteness = self.remoteness(written.values, columns) * (center * np.sign(z) < self.gross_z)
        mass = (mass + in_regime * (np.abs(z) < self.gross_z)) / (1 + remoteness**4)
        lowest, highest = self.runs[columns].T
        kept = np.where((lowest <= written.values) & (written.values <= highest), 1, _REPEATED)
        return mass + kept * written.share * (np.abs(z) > _FIRST_EDGE)


@np.errstate(all="ignore")
def residual_bins(residuals: Floats) -> tuple[Integers, Floats]:
    """Return each residual's bin, and that bin's width; bin 0, for small ones, has no end."""
    steps = np.floor(np.log(np.abs(residuals) / _FIRST_EDGE) / np.log(_BIN_RATIO))
    is_large = steps >= 0
    steps = np.nan_to_num(steps).clip(0, N_BINS - 1).astype(int)
    widths = _FIRST_EDGE * _BIN_RATIO**steps * (_BIN_RATIO - 1)
    return is_large * (1 + steps + N_BINS * (residuals > 0)), np.where(is_large, widths, np.inf)


@np.errstate(all="ignore")
def tail_ends(values: Floats, levels: Floats) -> Floats:
    """Return how far each tail goes on from its cutoff without a gap. `levels` is the margins'."""
    middles, ends = levels[0], np.abs(levels[1:] - levels[0]).T
    for side, sign in enumerate((-1, 1)):
        distances = sign * (values - middles)
        rows, columns = np.nonzero(distances > ends[:, side])
        order = np.argsort(distances[rows, columns], kind="stable")
        for column, distance in zip(
            columns[order].tolist(), distances[rows, columns][order].tolist(), strict=True
        ):
            if distance <= TAIL_STEP * ends[column, side]:
                ends[column, side] = distance
    return ends


def run_ends(heaps: Floats, atoms: list[Special], middles: Floats) -> Floats:
    """Return how far each column's heaps and atoms go on from its centre without a hole."""
    ends, own = np.column_stack([middles, middles]), defaultdict(list)
    for atom in atoms:
        own[atom.column].append(atom.highest)
    for column in np.flatnonzero(np.isfinite(heaps).sum(axis=1) >= FEWEST_DISTINCT).tolist():
        values = np.union1d(heaps[column, np.isfinite(heaps[column])], own[column])
        steps = np.diff(values)
        runs = np.cumsum(np.r_[False, steps > _WIDEST_STEP * np.median(steps)])
        ends[column] = values[runs == runs[np.abs(values - middles[column]).argmin()]][[0, -1]]
    return ends
