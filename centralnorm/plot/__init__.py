"""Pictures of fitted estimators, in scikit-learn's Display pattern."""

from centralnorm.plot._cell_map import CellMapDisplay
from centralnorm.plot._cutoff import CutoffDisplay
from centralnorm.plot._outlier_map import OutlierMapDisplay
from centralnorm.plot._qq import QQDisplay
from centralnorm.plot._scores import ScoresDisplay
from centralnorm.plot._scree import ScreeDisplay

__all__ = [
    "CellMapDisplay",
    "CutoffDisplay",
    "OutlierMapDisplay",
    "QQDisplay",
    "ScoresDisplay",
    "ScreeDisplay",
]
