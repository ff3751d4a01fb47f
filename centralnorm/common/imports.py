"""Importing quickly, in a new process whose libraries may take longer than its work."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


def import_quickly(module: str, seldom_used: str) -> ModuleType:
    """Import a module, but not yet one library that it has little use for.

    No garbage is looked for meanwhile, which would cost a fifth of the time.
    """
    if module in sys.modules or not gc.isenabled():
        return import_module(module)
    gc.disable()
    try:
        with postponing(seldom_used):
            return import_module(module)
    finally:
        gc.freeze()  # Nor need the libraries be searched later, or at exit.
        gc.enable()


@contextmanager
def postponing(name: str) -> Iterator[None]:
    """Within the block, importing this module gives a stand-in that loads it on first use.

    `importlib.util.LazyLoader` will not do, since an import statement counts as a use of it.
    """
    stand_in = ModuleType(name)

    def withdraw() -> None:
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]

    def fetch(attribute: str) -> Any:
        withdraw()
        return getattr(import_module(name), attribute)

    vars(stand_in)["__getattr__"] = fetch
    sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        withdraw()
