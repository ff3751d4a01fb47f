import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from centralnorm.margins.table import fit_margins
from centralnorm.models.cellmcd import fit_cellmcd
from centralnorm.models.ddc import fit_ddc
from centralnorm.models.groups import fit_centers
from centralnorm.models.refinement import Row
from centralnorm.models.row_model import Allowances, Columns, fit_row_model

N, ALPHA, RHO = 1200, 0.01, 0.8
CUTOFF = stats.norm.isf(ALPHA / 2)
CODES = np.arange(N) % 4


@pytest.fixture
def z(rng):
    """Three standard normal columns, each two of which have the correlation `RHO`."""
    return np.sqrt(RHO) * rng.normal(size=(N, 1)) + np.sqrt(1 - RHO) * rng.normal(size=(N, 3))


def fit_cells(z):
    return fit_cellmcd(z, fit_ddc(z, ALPHA, None, includes_cell=False), ALPHA)


def fit(z, groups=None, short_scales=(), totals=()):
    """Return a fitted model, and a function that predicts a table with the same rows."""
    places = np.arange(z.shape[1])
    columns = Columns(
        fit_margins(z, "yeo-johnson", ALPHA, None),
        outside=np.isin(places, [*short_scales, *totals]),
        short_scales=np.isin(places, short_scales),
        allowances=Allowances(np.zeros(len(places)), np.ones(len(places))),
    )
    row = Row(z, np.zeros((N, 0)), np.arange(0), groups)
    sizes = [] if groups is None else (groups.max(axis=0) + 1).tolist()
    centers = () if groups is None else fit_centers(z, groups, sizes)
    model = fit_row_model(z, row, columns, sizes, centers, fit_cells)
    return model, lambda table: model.predict(table, row, columns)


def test_a_normal_table_gets_its_conditional_law(z):
    _, predict = fit(z)
    law = predict(z)
    mean = RHO / (1 + RHO) * (z[:, 1] + z[:, 2])
    assert np.median(np.abs(law.center[:, 0] - mean)) < 0.04
    assert np.median(law.scale) == pytest.approx(np.sqrt(1 - 2 * RHO**2 / (1 + RHO)), rel=0.08)


def test_a_bad_cell_does_not_discredit_its_row(z):
    _, predict = fit(z)
    z[0] = 1, 1, -2
    assert (np.abs(predict(z).residuals[0]) > CUTOFF).tolist() == [False, False, True]


def test_a_total_does_not_vouch_for_its_parts(z):
    table = np.c_[z, z.sum(axis=1)]
    (_, with_total), (_, without) = fit(table, totals=[3]), fit(z)
    assert_allclose(with_total(table).center[:, :3], without(z).center, atol=1e-8)


def test_a_short_scale_is_regressed_on_the_row(z):
    table = np.c_[z, z[:, 0].round()]
    _, predict = fit(table, short_scales=[3])
    assert np.median(np.abs(predict(table).center[:, 3] - z[:, 0])) < 0.05


def test_a_grouping_is_named_for_the_columns_that_it_moves(z, rng):
    z[:, 0] += 2 * CODES
    model, _ = fit(z, np.c_[rng.integers(3, size=N), CODES])
    assert model.main_groupings().tolist() == [1, -1, -1]


def test_the_allowance_adds_a_variance_that_grows_up_to_the_cutoff():
    allowances = Allowances(np.array([0.1]), np.ones(1))
    scale = allowances.widen(np.array([[0.0], [2], [50]]), np.full((3, 1), 0.3), 3)
    assert_allclose(scale[:, 0], np.hypot(0.3, [0, 0.4, 0.9]))


@pytest.mark.parametrize("share", [0, 0.05, 0.2, 0.35, 0.4, 0.45, 0.6, 0.9])
def test_no_group_is_flagged_whatever_share_the_grouping_explains(z, share):
    # Up to 0.4 the refinement takes the groups in, and beyond it the centres do.
    effects = np.outer(np.array([-1, -1, 1, 1])[CODES], [1, -1, 0])
    table = np.sqrt(share) * effects + np.sqrt(1 - share) * z
    _, predict = fit(table, CODES[:, None])
    flagged = np.abs(predict(table).residuals) > CUTOFF
    for code in range(4):
        cells = flagged[code == CODES]
        assert cells.sum() <= stats.binom.isf(0.001, cells.size, ALPHA)
