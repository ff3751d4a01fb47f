"""Which files are parts, and what is said when a cluster cannot do the work."""

import shutil
from importlib.machinery import ModuleSpec
from pathlib import Path

import pytest

import centralnorm as cn
from centralnorm.distributed import cluster
from centralnorm.distributed.files import find_parts

FILES = Path(__file__).parent / "data" / "files"


def test_compressed_parts_and_linked_folders_count_and_the_rest_is_named(tmp_path):
    folder = shutil.copytree(FILES / "parts_gz", tmp_path / "parts")
    (folder / "linked").symlink_to(FILES / "parts_text")
    (folder / "loop").symlink_to(folder)
    for name in "_SUCCESS", "_late.csv", "notes.txt":
        (folder / name).touch()
    with pytest.warns(cn.CentralNormWarning, match=r"\S+_late.csv, \S+notes.txt, \S+loop\. A"):
        parts = find_parts([str(folder)])
    names = [part.relative_to(folder).as_posix() for part in parts]
    assert names == [*(f"linked/p{i}.csv" for i in range(4)), "p0.csv", "p1.csv.gz"]


@pytest.mark.parametrize(
    ("address", "exposed"),
    [
        *[
            (one, False)
            for one in ("127.0.0.1:1", "tcp://[::1]:1", "localhost:1", "tls://a.test:1")
        ],
        *[(one, True) for one in ("tcp://a.test:1", "192.0.2.1:1")],
    ],
)
def test_remote_scheduler_gets_a_caution(address, exposed):
    assert (cluster.describe_exposure(address) is not None) == exposed


@pytest.fixture
def local(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.1)
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with cluster.local_cluster(1, processes=False, protocol="tcp://") as local:
        yield local


def work(local, before=lambda: None):
    with cluster.connect(local.scheduler_address, 1) as client:
        before()
        return list(cluster.in_order(client, max, 1, [(2,)]))


def test_scheduler_without_workers(local):
    assert work(local) == [2]
    with pytest.raises(ConnectionError, match="has no workers"):
        work(local, before=lambda: local.scale(0) or local.sync(local._correct_state))
    with pytest.raises(ConnectionError, match="has no workers"):
        work(local)


@pytest.mark.parametrize("found", [None, ModuleSpec("centralnorm", None)])
def test_cluster_without_the_package(local, monkeypatch, found):
    monkeypatch.setattr("importlib.util.find_spec", lambda *_: found)
    with pytest.raises(ImportError, match="centralnorm is not installed on the worker"):
        work(local)


def test_cluster_with_another_version(local):
    with pytest.raises(ImportError, match=r"lacks a module.*centralnorm\.later"):
        work(local, before=lambda: __import__("centralnorm.later"))


def test_lost_scheduler(local):
    with pytest.raises(ConnectionError, match="was lost"):
        work(local, before=local.close)
