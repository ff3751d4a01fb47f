import sys

import pytest

from centralnorm.datasets import load_dposs

MEASUREMENTS = ["MAper", "MTot", "MCore", "Area", "IR2", "csf", "Ellip"]


def test_the_j_band_has_the_papers_complete_rows(dposs):
    assert dposs.shape == (11478, 7)
    assert list(dposs) == [f"{name}J" for name in MEASUREMENTS]
    assert dposs.notna().all(axis=None)


def test_a_band_keeps_the_row_labels_of_the_whole_survey(dposs):
    stars = load_dposs()
    assert stars.shape == (20000, 21)
    assert stars.loc[dposs.index, dposs.columns].equals(dposs)


def test_an_unknown_band_lists_the_known_ones():
    with pytest.raises(ValueError, match="'F', 'J', 'N' or None, not 'K'"):
        load_dposs(band="K")


def test_a_missing_reader_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match=r"centralnorm\[dposs\]"):
        load_dposs()
