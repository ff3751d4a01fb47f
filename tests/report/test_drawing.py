import re

import numpy as np
import pytest

from centralnorm.report.drawing import draw_qq


@pytest.mark.parametrize("gross", [1e3, 1e308])
def test_gross_values_do_not_flatten_a_qq_plot(gross):
    normal = np.linspace(-2.5, 2.5, 21).tolist()
    dots = draw_qq(normal, [-gross, *normal[1:-1], gross], (-2.6, 2.6))["dots"]
    (low,), usual, (high,) = (
        [int(y) for y in re.findall(r" (\d+)h", dots[group])] for group in ("low", "usual", "high")
    )
    assert high < min(usual) < max(usual) < low
    assert np.ptp(usual) > (low - high) / 4
