import numpy as np
import pytest
from numpy.testing import assert_allclose

import centralnorm as cn
from centralnorm.models.subspace import PrincipalComponents
from centralnorm.scanning import components

WAVELENGTHS = [f"{400 + 0.5 * i} nm" for i in range(60)]


def pca_of(loadings, shares=(0.6, 0.3, 0.1)):
    axes = np.array(loadings) / np.linalg.norm(loadings, axis=1, keepdims=True)
    zeros = np.zeros(axes.shape[1])
    return PrincipalComponents(zeros, zeros + 1, axes, zeros, np.array(shares), 3, 2, 1e-6, 1)


def grouped(residuals, columns, flagged_rows=None):
    cells = np.abs(residuals) > 2.576
    if flagged_rows is None:
        flagged_rows = (np.abs(residuals) > 6).any(axis=1)
    by_column = np.array([np.sum(cells & side, axis=0) for side in (residuals < 0, residuals > 0)])
    at = np.nonzero(cells & flagged_rows[:, None])
    flags = components.Flags(*at, residuals[at], by_column, len(residuals), 0.01)
    return components.group_rows(
        flags, columns, int(flagged_rows.sum()), lambda rows: [str(row + 1) for row in rows]
    )


@pytest.fixture
def residuals():
    return np.random.default_rng(0).normal(size=(200, 60))


def test_a_component_names_the_columns_that_weigh_above_average():
    pca = pca_of([[5, 0.1, -6, 3, 0], [1, 1, 1, 1, 0]])
    first, second = components.describe_components(pca, ["age", "size", "cost", "mass", "tied"])
    assert first == {
        "name": "PC1",
        "share": 0.6,
        "high": ["age"],
        "low": ["cost"],
        "sentence": "low in cost; high in age",
    }
    assert second["sentence"] == "high in age, size, cost and 1 more"
    assert components.describe_components(None, ["age"]) == []


def test_neighbouring_wavelengths_make_a_range():
    loadings = np.zeros((1, 60)) + 0.01
    loadings[0, 10:20], loadings[0, 40] = 1, 2
    (described,) = components.describe_components(pca_of(loadings), WAVELENGTHS)
    assert described["sentence"] == "high in 405.0 nm to 409.5 nm and 420.0 nm"


def test_drivers_weigh_each_distance_by_its_cutoff():
    score = np.array([[27.0, -9, 0], [0, 0, 0], [0, 0, 0]])
    orthogonal = np.array([[0.0, 0, 4], [0, 0, 0], [1, np.inf, 1]])
    drivers, shares = components.find_drivers(score, orthogonal, pca_of([[1, 1, 1]]))
    assert_allclose(shares[0], [0.75, 0.25, 0])
    texts = [components.drivers_text(*row, "abc") for row in zip(drivers, shares, strict=True)]
    assert texts == ["a (75%), c (25%)", "", "b (100%)"]


def test_rows_that_are_off_in_the_same_way_form_groups(residuals):
    residuals[100:130, 5:9] = 12
    residuals[[3, 50, 70, 90], 30:33] = -20
    residuals[199, 59] = 50
    found = grouped(residuals, WAVELENGTHS)
    assert found["headline"].startswith("34 of the 35 flagged rows form 2 groups of like rows, not")
    assert [group["sentence"] for group in found["groups"]] == [
        "30 rows (101 to 130): high in 402.5 nm to 404.0 nm",
        "4 rows (4, 51, 71 and 1 more): low in 415.0 nm to 416.0 nm",
    ]
    order = np.random.default_rng(1).permutation(60)
    shuffled = grouped(residuals[:, order], [WAVELENGTHS[i] for i in order])
    for one, other in zip(found["groups"], shuffled["groups"], strict=True):
        assert (one["positions"], {*one["high"]}) == (other["positions"], {*other["high"]})


@pytest.mark.parametrize("share", [0, 0.002, 0.05, 0.2])
@pytest.mark.parametrize("n_columns", [1, 3, 60])
def test_separate_mistakes_form_no_group(residuals, share, n_columns):
    residuals[np.random.default_rng(1).random(residuals.shape) < share] = 30
    assert grouped(residuals[:, :n_columns], WAVELENGTHS[:n_columns]) == {
        "headline": "",
        "groups": [],
    }


def test_the_spectra_after_the_cleaning_of_the_instrument_are_a_group(glass):
    found = grouped(cn.RobustPowerTransformer().fit_transform(glass), list(glass))
    assert "separate accidents" in found["headline"]
    assert list(range(142, 180)) in [group["positions"] for group in found["groups"]]
