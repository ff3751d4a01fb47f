import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import centralnorm as cn

#: The checks of output fit many times over, and the imputer's output does not rest on its detector.
TRANSFORMERS = [cn.RobustPowerTransformer(), cn.MacroPCA(), cn.CellPCA(), cn.CellImputer(cn.DDC())]
DETECTORS = [
    cn.CutoffDetector(),
    cn.DDC(),
    cn.CellMCD(),
    cn.MacroPCA(),
    cn.CellPCA(),
    cn.OutlierDetector(),
]
ESTIMATORS = [cn.RobustPowerTransformer(), cn.CellImputer(), *DETECTORS]
with_both_libraries = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])


def columns():
    rng = np.random.default_rng(0)
    return {name: np.exp(np.linspace(-2, 2, 120) + rng.normal(0, 0.1, 120)) for name in "abc"}


@pytest.mark.slow
@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_common_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_column_names_are_checked(estimator):
    estimator_checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
    ],
)
def test_output_checks(transformer, check):
    getattr(estimator_checks, check)(type(transformer).__name__, clone(transformer))


@with_both_libraries
def test_transformers_work_in_a_tuned_column_transformer(frame):
    table = frame(columns())
    steps = make_column_transformer(
        (cn.RobustPowerTransformer(), ["a"]),
        (make_pipeline(cn.RobustPowerTransformer("box-cox"), cn.MacroPCA(1)), ["b", "c"]),
    )
    search = GridSearchCV(
        make_pipeline(steps, LinearRegression()),
        {"columntransformer__robustpowertransformer__method": ["box-cox", "yeo-johnson"]},
        cv=KFold(2, shuffle=True, random_state=0),
        error_score="raise",
    )
    assert search.fit(table, np.linspace(-2, 2, 120)).best_score_ > 0.98


@with_both_libraries
@pytest.mark.parametrize("detector", DETECTORS, ids=repr)
def test_detectors_work_in_a_tuned_pipeline(detector, frame):
    values, truth = columns(), np.ones(120)
    values["b"][::20], truth[::20] = 1e6, -1
    search = GridSearchCV(
        make_pipeline(cn.RobustPowerTransformer("box-cox"), detector),
        {f"{type(detector).__name__.lower()}__alpha": [0.001, 0.01]},
        scoring="roc_auc",
        refit=False,
        cv=KFold(2, shuffle=True, random_state=0),
        error_score="raise",
    )
    assert_allclose(search.fit(frame(values), truth).best_score_, 1, atol=0.01)
