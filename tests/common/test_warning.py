import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from centralnorm.common.blocks import map_threads
from centralnorm.common.warning import CentralNormWarning, noting, warn


def test_threads_keep_their_own_notes_and_leave_the_filters_alone():
    together, filters = Barrier(4), list(warnings.filters)

    def note(name):
        with noting(aloud=False) as notes:
            together.wait(10)
            warn(name)
            assert warnings.filters == filters
            together.wait(10)
        return notes

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(note, "abcd")) == [["a"], ["b"], ["c"], ["d"]]
    assert warnings.filters == filters


def test_notes_come_from_inner_blocks_that_are_aloud_and_from_our_own_threads():
    with pytest.warns(CentralNormWarning) as given, noting() as notes:  # noqa: PT031
        with noting(aloud=False):
            warn("quiet")
        with noting():
            map_threads(warn, ["a", "b"], 2)
    assert sorted(notes) == sorted(str(one.message) for one in given) == ["a", "b"]
