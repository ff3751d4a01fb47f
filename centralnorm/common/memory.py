"""Sparing the work on blocks some needless traffic in memory."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

#: Just under the largest block that glibc takes notice of.
_BYTES = 31 * 2**20
#: Smaller still, so that it comes from the heap.
_HEAP_BYTES = _BYTES - 2**20


def keep_freed_memory() -> None:
    """Free one large array that was never touched, which costs nothing.

    glibc gives memory back once twice the largest block that it has freed lies idle, so in a young
    process each temporary array is paged in anew. That was a third of a transform's time.
    """
    np.empty(_BYTES, dtype=np.uint8)


@contextmanager
def reusing_memory(n_bytes: int) -> Iterator[None]:
    """Keep what one block frees for the next, even if that is more than glibc lets lie idle.

    It gives back only the top of its heap, so an untouched array is held there, above a gap. That
    made a long scan's blocks a tenth quicker.
    """
    if n_bytes <= 2 * _BYTES:
        yield
        return
    arrays = [np.empty(_HEAP_BYTES, np.uint8) for _ in range(n_bytes // _BYTES + 1)]
    arrays[:] = [max(arrays, key=lambda array: array.ctypes.data)]
    yield


def page_in(n_bytes: int) -> None:
    """Touch so much memory, and free it. Under `reusing_memory`, later work finds it ready."""
    _ = [np.ones(_HEAP_BYTES, np.uint8) for _ in range(n_bytes // _BYTES)]


@contextmanager
def long_rows() -> Iterator[None]:
    """Work on rows as they lie in memory, and without warnings of floating point.

    To combine a block with one number a row, NumPy copies rows shorter than its buffer. Not doing
    so from 512 values on made the transform of 10,000 x 100 a twentieth quicker.
    """
    with np.errstate(all="ignore"):  # which also restores the size of the buffer
        np.setbufsize(512)
        yield
