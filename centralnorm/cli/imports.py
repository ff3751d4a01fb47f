"""Importing a command quickly: on a small table, its libraries take longer than its work."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


def import_command(name: str) -> ModuleType:
    """Import a command. The search for garbage among its libraries would cost a fifth of that."""
    module = f"{__package__}.{name}"
    if module in sys.modules or not gc.isenabled():
        return import_module(module)
    gc.disable()
    try:
        # scikit-learn imports it for functions that no command calls. It takes a third of the time.
        with postponing("scipy.stats"):
            return import_module(module)
    finally:
        gc.freeze()  # Nor need they be searched later, or at exit.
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
