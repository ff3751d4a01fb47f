import errno
import os
from multiprocessing.shared_memory import SharedMemory

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from centralnorm.common import trays
from centralnorm.common.trays import Trays, pack, unpack
from centralnorm.common.workers import LEAST_CELLS, Workers


def table(n_rows):
    return np.asfortranarray(np.arange(4.0 * n_rows).reshape(-1, 4))


def test_arrays_go_on_the_tray_and_come_back_as_their_own():
    things = table(1000), table(1000)[::2, 1], np.empty(0), np.array(["a", None]), "words"
    with Trays() as stock:
        tray = stock.take()
        parcel = pack(things, tray)
        copies = unpack(parcel, tray)
        pack(np.zeros(10_000), tray)
    assert len(parcel.pickled) < things[0].nbytes
    assert copies[0].flags.f_contiguous
    assert copies[0].flags.writeable
    for thing, copy in zip(things, copies, strict=True):
        assert_array_equal(thing, copy)


@pytest.mark.parametrize("has_tray", [True, False])
def test_what_does_not_fit_goes_in_the_pickle(monkeypatch, has_tray):
    monkeypatch.setattr(trays, "_BYTES", 2**16)
    things = np.empty(0), table(10), table(10_000), table(20)
    with Trays() as stock:
        tray = stock.take() if has_tray else None
        copies = unpack(pack(things, tray), tray)
    for thing, copy in zip(things, copies, strict=True):
        assert_array_equal(thing, copy)


def test_a_tray_is_used_again_and_removed_at_the_end():
    with Trays() as stock:
        first, second = stock.take(), stock.take()
        stock.give_back(first)
        assert stock.take() is first is not second
    for tray in first, second:
        with pytest.raises(FileNotFoundError):
            SharedMemory(tray.name)


@pytest.mark.parametrize("is_full", [False, True])
def test_a_helper_gets_its_blocks_whether_or_not_shared_memory_is_full(monkeypatch, is_full):
    names, reserve = [], trays._reserve

    def reserve_or_refuse(tray):
        names.append(tray.name)
        if is_full:
            raise OSError(errno.ENOSPC, "No space left on device")
        reserve(tray)

    monkeypatch.setattr(trays, "_reserve", reserve_or_refuse)
    blocks = [table(1000) + number for number in range(12)]
    with Workers(LEAST_CELLS, 2) as crew:
        results, pids = zip(*crew.map(lambda one: (-one, os.getpid()), blocks, 12), strict=True)
    assert_array_equal(results, np.negative(blocks))
    assert pids[0] != os.getpid()
    assert names
    for name in names:
        with pytest.raises(FileNotFoundError):
            SharedMemory(name)
