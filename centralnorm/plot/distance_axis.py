"""An axis for distances, on which a few enormous ones leave room for the rest."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Mask
from centralnorm.plot.points import LARGEST_DRAWN

#: In cutoffs: an axis that goes further than this turns logarithmic ...
LINEAR_REACH = 50
#: ... and a distance beyond this is off the scale.
LOGARITHMIC_REACH = 1e9

_MARGIN = 0.07
_MOST_DECADE_TICKS = 4


class DistanceAxis:
    """Distances as drawn (`shown`). The `pinned` ones are off the scale, and drawn at its end."""

    def __init__(
        self, distances: Floats, cutoff: float, linear_reach: float = LINEAR_REACH
    ) -> None:
        usable = distances[(distances > 0) & (distances < LARGEST_DRAWN)]
        self.has_cutoff = 0 < cutoff < LARGEST_DRAWN
        self.is_flat = not np.any(distances > 0)
        self.unit = cutoff if self.has_cutoff else float(np.median(usable)) if usable.size else 1.0
        self.pinned: Mask = distances > min(LOGARITHMIC_REACH * self.unit, LARGEST_DRAWN)
        self.top = float(np.fmax.reduce(distances[~self.pinned], initial=self.unit))
        self.is_linear = self.top <= linear_reach * self.unit
        if self.pinned.any():
            self.top *= 1.15 if self.is_linear else 3
        self.shown: Floats = np.minimum(distances, self.top)

    def apply(self, ax: Axes, name: str, label: str) -> None:
        """Set the scale, limits, ticks and label of the axis `name`, "x" or "y"."""
        axis = getattr(ax, f"{name}axis")
        limits = (-_MARGIN / 3 * self.top, (1 + _MARGIN) * self.top)
        if self.is_flat:
            axis.set_ticks([0])
            limits = (-1, 1)
            label += " (all zero)"
        elif not self.is_linear:
            ticks = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, 1.5 * self.unit)
            bend = ticks[-1]
            decades = np.log10(self.top / bend)
            # The linear part, which holds the regular rows, gets about half of the axis.
            getattr(ax, f"set_{name}scale")("symlog", linthresh=bend, linscale=0.8 * decades)
            end = np.log10(self.top) + 2 * _MARGIN * decades
            ticks = [*ticks, *_logarithmic_ticks(np.log10(bend) + decades / 5, end)]
            axis.set_ticks(ticks, [number_text(tick) for tick in ticks])
            axis.set_minor_locator(NullLocator())
            limits = (-_MARGIN / 2 * bend, 10**end)
            label += f" (log scale above {number_text(bend)})"
        ax.set(**{f"{name}lim": limits, f"{name}label": label})


def _logarithmic_ticks(start: float, end: float) -> Floats:
    """Return a few round numbers between two powers of ten."""
    step = np.ceil((end - start) / _MOST_DECADE_TICKS)
    multiples = [1, 3] if end - start <= _MOST_DECADE_TICKS / 2 else [1]
    ticks = np.outer(10 ** np.arange(np.floor(end), start - 1, -step), multiples).ravel()
    return np.sort(ticks[(ticks >= 10**start) & (ticks <= 10**end)])
