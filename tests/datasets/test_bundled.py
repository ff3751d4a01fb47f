import shutil

import pandas as pd
import pytest

from centralnorm.datasets import bundled, load_glass, load_topgear


def test_topgear_has_297_cars_under_a_default_index():
    cars = load_topgear()
    assert cars.shape == (297, 32)
    pd.testing.assert_index_equal(cars.index, pd.RangeIndex(297))


def test_topgear_holds_the_papers_three_electric_cars():
    assert set(load_topgear().nlargest(3, "MPG")["Model"]) == {"i3", "Volt", "Ampera"}


def test_glass_is_complete():
    spectra = load_glass()
    assert spectra.shape == (180, 750)
    assert spectra.notna().all(axis=None)


def test_the_papers_wavelengths_are_columns_14_to_513():
    assert list(load_glass(paper_subset=True)) == [f"V{number}" for number in range(14, 514)]


def test_files_are_found_where_a_wheel_puts_them(tmp_path, monkeypatch):
    source = next(folder for folder in bundled._FOLDERS if folder.is_dir())
    shutil.copy(source / "topgear.csv", tmp_path)
    monkeypatch.setattr(bundled, "_FOLDERS", (tmp_path, tmp_path / "no checkout"))
    assert len(load_topgear()) == 297


def test_a_lost_file_asks_for_a_new_install(tmp_path, monkeypatch):
    monkeypatch.setattr(bundled, "_FOLDERS", (tmp_path,))
    with pytest.raises(FileNotFoundError, match=r"glass\.csv.*Install"):
        load_glass()
