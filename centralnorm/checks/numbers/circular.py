"""The columns that hold directions in degrees, which no check may take as a line."""

import numpy as np

from centralnorm.checks.table import Column

_DIRECTIONS = {"aspect", "azimuth", "bearing", "cog", "course", "dir", "direction", "heading"}
_DIRECTIONS |= {"drct", "mwd", "wd", "wdf", "wdir", "winddir", "winddirection"}
#: With these, a name is that of a spread or of another quantity.
_OTHERS = {"change", "count", "days", "diff", "error", "fee", "hours", "length", "load", "ratio"}
_OTHERS |= {"score", "sd", "sigma", "speed", "std", "stdev", "temp", "temperature", "time"}
#: These name other things too, so the values must go round most of the circle.
_AMBIGUOUS = {"bearing", "cog", "course", "dir", "wd"}


def is_direction(column: Column) -> bool:
    """Tell a direction in degrees: by its name, and by values that fit a circle and no less."""
    words = set(column.words)
    if column.kind != "measurement" or not words & _DIRECTIONS or words & _OTHERS:
        return False
    values = column.values[column.present]
    on_circle = values[(values >= -180) & (values <= 360)]
    if len(on_circle) <= 0.7 * len(values):
        return False
    is_plain = bool(words & (_DIRECTIONS - _AMBIGUOUS) or words & {"wind", "deg", "degrees"})
    if is_plain:
        return bool(np.abs(on_circle).max() > 45)
    # Another quantity runs on past 360.
    n_past = np.count_nonzero((values > 360) & (values < 500))
    return bool(np.ptp(on_circle) > 270 and 5 * n_past <= np.count_nonzero(on_circle > 300))
