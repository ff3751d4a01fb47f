"""Keeping the allocator from handing temporary arrays back to the system."""

import numpy as np

#: Just under the 32 MiB up to which glibc adapts.
_BYTES = 31 * 2**20


def keep_freed_memory() -> None:
    """Free one large array that was never touched, which costs nothing.

    glibc gives memory back once twice the largest block that it has freed lies idle, so in a young
    process each temporary array is paged in anew. That was a third of a transform's time.
    """
    np.empty(_BYTES, dtype=np.uint8)
