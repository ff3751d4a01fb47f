import numpy as np
import pytest
from numpy.testing import assert_allclose

from centralnorm.robust import stacks


@pytest.mark.parametrize("order", [1, 2, 5, 17])
@pytest.mark.parametrize("length", [3, 700])
def test_stacks_agree_with_lapack(order, length):
    rng = np.random.default_rng(order)
    roots = rng.normal(size=(length, order, order + 2)) * np.logspace(-3, 3, order)[:, None]
    matrices, vectors = roots @ roots.mT, rng.normal(size=(length, order))
    inverses, logs = stacks.invert(matrices)
    assert_allclose(inverses, np.linalg.inv(matrices), rtol=1e-6)
    assert_allclose(logs, np.linalg.slogdet(matrices).logabsdet, atol=1e-9)
    solutions = np.linalg.solve(matrices, vectors[..., None])[..., 0]
    assert_allclose(stacks.solve(matrices, vectors), solutions, rtol=1e-6)
