"""Passing arrays to another process, and back, in shared memory.

A pipe takes a block of a scan in over a hundred sips, and each waits for the interpreter's lock.
"""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from itertools import pairwise
from multiprocessing.shared_memory import SharedMemory
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

#: Room for a block of a scan, with its groups and times and the model.
_BYTES = 12 * 2**20

#: Without one, all goes through the pipe.
Tray: TypeAlias = SharedMemory | None


class Parcel(NamedTuple):
    """An object, pickled but for the arrays that lie on a tray between these `edges`."""

    pickled: bytes
    edges: list[int]


class Trays(ExitStack):
    """Makes trays as they are needed, and removes them at the end of its block."""

    def __init__(self) -> None:
        super().__init__()
        self._spare: list[Tray] = []

    def take(self) -> Tray:
        """Return one that nobody is using, if the system has room for it."""
        if self._spare:
            return self._spare.pop()
        with suppress(OSError), ExitStack() as removal:
            tray = removal.enter_context(closing(SharedMemory(create=True, size=_BYTES)))
            removal.callback(_unlink, tray)
            _reserve(tray)
            self.push(removal.pop_all())
            return tray
        return None

    def give_back(self, tray: Tray) -> None:
        """Keep a tray for its next use."""
        self._spare.append(tray)


def pack(thing: object, tray: Tray) -> Parcel:
    """Lay on the tray as many of the object's arrays as fit."""
    space, edges = _space(tray), [0]

    def keeps_in_pickle(buffer: pickle.PickleBuffer) -> bool:
        start, end = edges[-1], edges[-1] + buffer.raw().nbytes
        if end >= len(space):
            return True
        space[start:end] = buffer.raw()
        edges.append(end)
        return False

    return Parcel(pickle.dumps(thing, 5, buffer_callback=keeps_in_pickle), edges)


def unpack(parcel: Parcel, tray: Tray) -> Any:
    """Return a copy of the object, which does not need the tray."""
    buffers = [bytearray(_space(tray)[start:end]) for start, end in pairwise(parcel.edges)]
    return pickle.loads(parcel.pickled, buffers=buffers)


def serve(function: Callable[..., object], arguments: Parcel, tray: Tray) -> Parcel:
    """Make a call whose result takes the place of its arguments on the tray."""
    return pack(function(*unpack(arguments, tray)), tray)


def _space(tray: Tray) -> memoryview:
    return tray.buf if tray and tray.buf else memoryview(b"")


def _reserve(tray: SharedMemory) -> None:
    """Linux grants more than it has, and kills the process that then writes beyond that."""
    if sys.platform == "linux":
        with Path("/dev/shm", tray.name).open("r+b") as file:
            os.posix_fallocate(file.fileno(), 0, tray.size)


def _unlink(tray: SharedMemory) -> None:
    with suppress(FileNotFoundError):  # systemd removes a user's shared memory at logout.
        tray.unlink()
