"""Pictures of fitted estimators, in scikit-learn's Display pattern."""

from centralnorm.plot.biplot import BiplotDisplay
from centralnorm.plot.cell_map import CellMapDisplay
from centralnorm.plot.contribution import ContributionDisplay
from centralnorm.plot.control_chart import ControlChartDisplay
from centralnorm.plot.cutoff import CutoffDisplay
from centralnorm.plot.loadings import LoadingsDisplay
from centralnorm.plot.outlier_map import OutlierMapDisplay
from centralnorm.plot.qq import QQDisplay
from centralnorm.plot.scores import ScoresDisplay
from centralnorm.plot.scree import ScreeDisplay

__all__ = [
    "BiplotDisplay",
    "CellMapDisplay",
    "ContributionDisplay",
    "ControlChartDisplay",
    "CutoffDisplay",
    "LoadingsDisplay",
    "OutlierMapDisplay",
    "QQDisplay",
    "ScoresDisplay",
    "ScreeDisplay",
]
