"""Power transforms to central normality. The four functions below are public."""

from centralnorm.transform.functions import (
    box_cox,
    inverse_box_cox,
    inverse_yeo_johnson,
    yeo_johnson,
)

__all__ = ["box_cox", "inverse_box_cox", "inverse_yeo_johnson", "yeo_johnson"]
