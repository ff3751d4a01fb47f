import errno
import os
from pathlib import Path

import pytest

from centralnorm.common.atomic import atomic_path, atomic_paths, check_outputs


def write_all(paths, text="new", error=None, **options):
    with atomic_paths(paths, **options) as drafts:
        for draft in drafts:
            draft.write_text(text)
        if error:
            raise error


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_file_appears_only_at_the_end(tmp_path):
    with atomic_path(tmp_path / "a.csv") as draft:
        draft.write_text("new")
        assert draft.suffix == ".csv"
        assert not (tmp_path / "a.csv").exists()
    assert contents(tmp_path) == {"a.csv": "new"}


def test_interruption_leaves_things_as_they_were(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_all([tmp_path / "a", tmp_path / "b"], error=KeyboardInterrupt())
    assert contents(tmp_path) == {"a": "old"}


def test_failed_move_takes_back_the_earlier_ones(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    replace = Path.replace

    def fail_on_c(draft, target):
        if target.name == "c":
            raise OSError("in use")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", fail_on_c)
    with pytest.raises(OSError, match="in use"):
        write_all([tmp_path / name for name in "abc"])
    assert contents(tmp_path) == {"a": "old"}


def test_several_files_are_replaced_without_leftovers(tmp_path):
    (tmp_path / "a").write_text("old")
    write_all([tmp_path / "a", tmp_path / "b"])
    assert contents(tmp_path) == {"a": "new", "b": "new"}


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_link_to_the_input_is_refused(tmp_path, link):
    (tmp_path / "in").write_text("data")
    link(tmp_path / "out", tmp_path / "in")
    with pytest.raises(ValueError, match="it is the input"):
        write_all([tmp_path / "out"], inputs=[tmp_path / "in"])


@pytest.mark.parametrize(
    ("names", "message"),
    [(["a", "a"], "another output"), (["."], "is a folder"), (["no/a"], "create the folder")],
)
def test_impossible_outputs_are_refused(tmp_path, names, message):
    with pytest.raises((ValueError, OSError), match=message):
        check_outputs([tmp_path / name for name in names])


def test_new_file_has_ordinary_permissions_and_old_file_keeps_its_own(tmp_path):
    (tmp_path / "plain").touch()
    (tmp_path / "private").touch(mode=0o600)
    write_all([tmp_path / "new", tmp_path / "private"])
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600


def test_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_all([tmp_path / "link"])
    assert (tmp_path / "real").read_text() == "new"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_all([tmp_path / "pipe"])
    assert os.read(reader, 10) == b"new"
    os.close(reader)


@pytest.mark.parametrize("marker", [".~lock.a.xlsx#", "~$a.xlsx"])
def test_output_that_an_office_program_has_open_is_refused(tmp_path, marker):
    for name in "a.xlsx", marker:
        (tmp_path / name).touch()
    with pytest.raises(PermissionError, match="open in another program"):
        check_outputs([tmp_path / "a.xlsx"])


def test_locked_output_is_refused(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    with (tmp_path / "a").open("w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(PermissionError, match="open in another program"):
            check_outputs([tmp_path / "a"])
    check_outputs([tmp_path / "a"])


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs /dev/fd")
@pytest.mark.parametrize(("mode", "expected"), [("a", "old 1 new 2"), ("w", "1 new 2")])
def test_file_behind_a_descriptor_is_written_on(tmp_path, mode, expected):
    (tmp_path / "log").write_text("old ")
    with (tmp_path / "log").open(mode) as log:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{log.fileno()}")
        os.write(log.fileno(), b"1 ")
        write_all([tmp_path / "stdout"])
        os.write(log.fileno(), b" 2")
    assert (tmp_path / "log").read_text() == expected


@pytest.fixture
def mounted(tmp_path, monkeypatch):
    """A file that refuses to be renamed over or linked to, as a bind-mounted one does."""

    def refuse(*_):
        raise OSError(errno.EBUSY, "Device or resource busy")

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    (tmp_path / "a").write_text("old and long")
    return tmp_path / "a"


def test_bind_mounted_file_is_overwritten(mounted, tmp_path):
    write_all([mounted])
    assert contents(tmp_path) == {"a": "new"}


def test_bind_mounted_file_is_restored_if_a_later_one_fails(mounted, tmp_path):
    with pytest.raises(OSError, match="busy"):
        write_all([mounted, tmp_path / "b"])
    assert contents(tmp_path) == {"a": "old and long"}


def test_full_disk_names_the_output_and_not_its_draft(tmp_path):
    with (
        pytest.raises(OSError, match="No space") as failure,
        atomic_paths([tmp_path / "a", tmp_path / "b"]) as drafts,
    ):
        write_all([drafts[1]], error=OSError(errno.ENOSPC, "No space"))
    assert failure.value.filename == str(tmp_path / "b")
    assert contents(tmp_path) == {}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_full_device_is_named():
    with pytest.raises(OSError, match="/dev/full"):
        write_all(["/dev/full"])
