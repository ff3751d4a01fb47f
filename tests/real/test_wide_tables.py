"""Wide tables of like columns, in which one fact holds for many of them."""

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn

pytestmark = pytest.mark.filterwarnings("ignore::centralnorm.CentralNormWarning")


def test_rows_that_lie_apart_in_many_columns_are_one_finding(rng):
    spectra = 0.4 + rng.normal(0, 0.002, (60, 1)) + rng.normal(0, 0.001, (60, 40))
    spectra[:, 0] = rng.normal(0.003, 0.0008, 60)
    spectra[:8, 20:] += 0.1
    spectra[:8, 0] = rng.normal(-0.002, 0.001, 8)
    (finding,) = cn.scan(pd.DataFrame(spectra).add_prefix("nm")).findings.itertuples()
    assert (finding.kind, finding.positions) == ("second group", list(range(8)))
    assert pd.isna(finding.column)
    assert "nm20, nm21, nm22 and 17 more columns" in finding.message


def test_the_zeros_of_many_columns_are_one_remark(rng):
    amounts = rng.lognormal(3, 0.6, (80, 30)).round(1) * (rng.random((80, 30)) > 0.3)
    findings = cn.scan(pd.DataFrame(amounts).add_prefix("taxon")).findings
    assert findings["kind"].tolist() == ["zeros"]
    assert findings["positions"][0] == np.flatnonzero((amounts == 0).any(axis=1)).tolist()
