import json
import os
import socket
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.cli import main
from centralnorm.distributed import cluster

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.slow

NUMBERS = ["length", "width", "mass"]
UNEVEN = [0, 0, 1, 250, 250, 600, 600]


@pytest.fixture(scope="module")
def client():
    with cluster.local_cluster(2) as local, distributed.Client(local) as client:
        yield client


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(size=(600, 1)) + 0.2 * rng.normal(size=(600, 3)))
    values[rng.random(values.shape) < 0.01] *= 1000
    values[rng.random(values.shape) < 0.01] = np.nan
    return pd.DataFrame(values, columns=NUMBERS).assign(name=[f"item {i}" for i in range(600)])


@pytest.fixture(scope="module")
def detector(table):
    return cn.OutlierDetector().fit(table[NUMBERS])


def cut(table, edges):
    pieces = [table.iloc[a:b] for a, b in pairwise(edges)]
    return dd.from_delayed([dask.delayed(piece) for piece in pieces], meta=table.iloc[:0])


def assert_same_cells(found, expected):
    found, expected = (
        frame.sort_values(["row", "column"], ignore_index=True) for frame in (found, expected)
    )
    assert len(expected)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


@pytest.mark.parametrize("edges", [[0, 600], range(0, 601, 50), UNEVEN])
def test_flags_equal_those_in_memory_whatever_the_partitions(client, table, detector, edges):
    lazy = cn.distributed.flagged_cells(detector, cut(table[table.columns[::-1]], edges))
    assert isinstance(lazy, dd.DataFrame)
    assert_same_cells(lazy.compute(), detector.cells(table).to_frame())


def test_row_scores_and_the_transform_equal_those_in_memory(client, table, detector):
    frame, transformer = cut(table, UNEVEN), cn.RobustPowerTransformer().fit(table[NUMBERS])
    scores = cn.distributed.score_samples(detector, frame).compute()
    normal = cn.distributed.transform(transformer, frame).compute()
    np.testing.assert_allclose(scores, detector.score_samples(table[NUMBERS]))
    np.testing.assert_allclose(normal, transformer.transform(table[NUMBERS]))
    assert normal.index.equals(table.index)


def test_a_short_frame_is_fitted_whole(client, table, detector):
    fitted = cn.distributed.fit(cn.OutlierDetector(), cut(table[NUMBERS], UNEVEN))
    assert_same_cells(fitted.cells(table).to_frame(), detector.cells(table).to_frame())


def test_the_sample_is_seeded_and_uniform_across_partitions(client):
    class Recorder(cn.CutoffDetector):
        def fit(self, X):
            self.rows = X["x"].to_numpy()

    def sample(edges, seed):
        frame = cut(pd.DataFrame({"x": np.arange(10_000.0)}), edges)
        return cn.distributed.fit(Recorder(), frame, sample_size=1000, random_state=seed).rows

    rows = sample([0, 100, 100, 9000, 10_000], seed=0)
    assert len(set(rows)) == 1000
    # Each tenth holds 100 rows on average, give or take 9.
    assert np.abs(np.bincount(rows.astype(int) // 1000) - 100).max() < 36
    np.testing.assert_array_equal(rows, sample([0, 5000, 10_000], seed=0))
    assert not np.array_equal(rows, sample([0, 10_000], seed=1))


def test_mistakes_are_named_before_any_work(client, table, detector):
    frame = cut(table, UNEVEN)
    with pytest.raises(ValueError, match="'mass': missing"):
        cn.distributed.flagged_cells(detector, frame[["length", "width"]])
    with pytest.raises(ValueError, match="not fitted"):
        cn.distributed.flagged_cells(cn.DDC(), frame)
    with pytest.raises(TypeError, match="must be a Dask DataFrame"):
        cn.distributed.flagged_cells(detector, table)
    with pytest.raises(TypeError, match="needs a RobustPowerTransformer"):
        cn.distributed.transform(detector, frame)
    with pytest.raises(ValueError, match="empty"):
        cn.distributed.fit(cn.DDC(), cut(table, [0, 0]))


@pytest.fixture
def scan(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts").mkdir()
    address = client.scheduler.address
    return lambda command: main(["scan", *command.split(), "--scheduler", address])


def write_parts(table, suffix):
    """Number the parts from 8, so that the alphabet would put them in the wrong order."""
    for number, (a, b) in enumerate(pairwise(UNEVEN), 8):
        write = getattr(table.iloc[a:b], f"to_{suffix}")
        write(f"parts/part.{number}.{suffix}", index=False)


@pytest.mark.parametrize(("suffix", "name"), [("parquet", "parts"), ("csv", "parts/part.*")])
def test_a_scan_of_parts_equals_that_of_the_whole(scan, table, suffix, name):
    write_parts(table, suffix)
    Path("parts/_SUCCESS").touch()
    assert scan(f"{name} --cells cells.csv --rows rows.csv --json all.json -o report.html") == 0
    whole, summary = cn.scan(table), json.loads(Path("all.json").read_text())
    cells = pd.read_csv("cells.csv").fillna({"cause": ""})
    assert_same_cells(cells.drop(columns="place"), whole.cells.drop(columns="place"))
    assert sorted(pd.read_csv("rows.csv")["row"]) == sorted(whole.rows["row"])
    expected = whole.to_dict()
    expected["verdict"]["advice"] += (
        " Repeats, replicates and neighbours were not looked for across parts."
    )
    for totals in "cells", "rows", "verdict":
        assert summary[totals] == expected[totals]
    assert [cell["row"] for cell in summary["worst_cells"]] == whole.cells["row"].tolist()
    late = cells[cells["position"] >= 250].iloc[0]
    place = f"line {late.position - 248}" if suffix == "csv" else f"row {late.position - 249}"
    assert late["place"] == f"part.12.{suffix}, {place}"
    assert late["place"] in Path("report.html").read_text()


def test_a_column_that_is_empty_in_the_longest_part_is_analysed(scan, table):
    write_parts(table.assign(mass=table["mass"].where(table.index < 250)), "parquet")
    assert scan("parts --save model.json") == 0
    assert cn.load("model.json").feature_names_in_.tolist() == NUMBERS


def test_a_part_without_a_column_is_named_and_nothing_is_written(scan, table, detector, capsys):
    write_parts(table, "csv")
    table.head(5).drop(columns="mass").to_csv("parts/part.99.csv", index=False)
    cn.save(detector, "model.json")
    assert scan("parts --model model.json --cells cells.csv") == 1
    assert f"'mass': missing from {Path('parts/part.99.csv').absolute()}" in capsys.readouterr().err
    assert not Path("cells.csv").exists()


def test_the_default_is_a_local_cluster(client, scan, table, monkeypatch):
    sizes = []
    monkeypatch.setattr(
        cluster, "local_cluster", lambda n: sizes.append(n) or nullcontext(client.cluster)
    )
    write_parts(table, "parquet")
    assert main(["scan", "parts", "--jobs", "2"]) == 0
    assert sizes == [2]


def test_a_scheduler_that_does_not_answer_gets_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(OSError, match="No Dask scheduler"), cluster.connect(address, 1):
            pass


def test_groups_time_and_findings_work_on_parts(scan, capsys):
    rng = np.random.default_rng(0)
    level = (50 + rng.normal(size=600).cumsum()).round(1)
    table = pd.DataFrame(
        {"kind": ["a", "b"] * 300, "level": level, "price": rng.normal([10, 40] * 300, 1).round(2)}
    )
    table.loc[100, "price"], table.loc[400, "level"] = 40.25, level[400] + 20
    table.loc[240:259, "level"] = -999
    write_parts(table, "csv")
    assert scan("parts --errors errors.csv --json all.json") == 0
    assert "within each part only" in capsys.readouterr().err
    assert sorted(pd.read_csv("errors.csv")["position"]) == [100, *range(240, 260), 400]
    finding = json.loads(Path("all.json").read_text())["findings"][0]
    assert (finding["count"], finding["positions"]) == (20, list(range(240, 260)))


def test_a_frame_gives_its_groups_to_the_model(client):
    table = pd.read_csv(Path(__file__).parent / "data" / "tables" / "families.csv")
    frame = cut(table, [0, 100, 240])
    detector = cn.distributed.fit(cn.OutlierDetector(groups="family"), frame)
    cells = cn.distributed.flagged_cells(detector, frame).compute()
    assert sorted(cells["row"]) == list(range(5, 240, 40))


# These come last, since a worker that is replaced takes seconds to import everything again.
def dying_once(marker):
    """Return a function that ends the worker on which it first meets a late row."""

    def passing(partition):
        if 300 in partition.index and not marker.exists():
            marker.touch()
            os._exit(1)
        return partition

    return passing


def test_flags_survive_a_worker_that_dies_midway(client, table, detector, tmp_path):
    workers = set(client.nthreads())
    frame = cut(table, range(0, 601, 50))
    frame = frame.map_partitions(dying_once(tmp_path / "died"), meta=frame)
    found = cn.distributed.flagged_cells(detector, frame).compute()
    assert workers - set(client.nthreads())
    assert_same_cells(found, detector.cells(table).to_frame())


def test_parts_come_back_once_and_in_order_when_a_worker_dies(client, table, tmp_path):
    jobs = [(table.iloc[start : start + 50],) for start in range(0, 600, 50)]
    dying = dying_once(tmp_path / "died")
    results = list(cluster.in_order(client, lambda step, part: step(part), dying, jobs))
    assert (tmp_path / "died").exists()
    pd.testing.assert_frame_equal(pd.concat(results), table)


def test_answers_and_a_delivery_are_of_the_whole_table(scan):
    folder = Path(__file__).parent / "data" / "deliveries"
    cn.save(cn.scan(folder / "month1.csv").detector, "model.json")
    # No part has enough rows of a site to show its unit. Two have one subject with one slip.
    table = pd.read_csv(folder / "east_in_pounds.csv")
    table.loc[[3, 203], ["subject_id", "hb"]] = "S0304", 145
    for start in range(0, 300, 25):
        table[start : start + 25].to_csv(f"parts/{start}.csv", index=False)
    command = "parts --model model.json --queries q.csv --json all.json --fail-on-findings"
    assert scan(command) == 3
    (finding,) = json.loads(Path("all.json").read_text())["findings"]
    assert (finding["kind"], finding["count"]) == ("changed unit", (table["site"] == "East").sum())

    lines = pd.read_csv("q.csv")
    lines["answer"] = np.where(lines["position"].isin([3, np.nan]), "keep", "")
    lines.to_csv("q.csv", index=False)
    assert scan(f"{command} --answers q.csv --errors errors.csv") == 0
    assert pd.read_csv("errors.csv").query("column == 'hb'")["position"].tolist() == [203]
    assert pd.read_csv("q.csv")["status"].tolist().count("answered") == 2
