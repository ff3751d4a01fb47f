"""Importing quickly, in a new process whose libraries may take longer than its work."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

#: SciPy imports these for functions that centralnorm never calls.
_UNUSED = ("numpy.f2py", "numpy.testing", "scipy.cluster.vq", "scipy.spatial.transform")


def import_quickly(module: str, seldom_used: str) -> ModuleType:
    """Import a module, but not yet the libraries that it has little use for.

    No garbage is looked for meanwhile, which would cost a fifth of the time.
    """
    if module in sys.modules or not gc.isenabled():
        return import_module(module)
    gc.disable()
    try:
        import_module("numpy")  # So that `postponing` can put the stand-ins in it.
        with ExitStack() as stack:
            for name in (seldom_used, *_UNUSED):
                stack.enter_context(postponing(name))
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
    package, _, last = name.rpartition(".")
    # An import statement looks in the module's package too, and NumPy would answer by importing.
    places = [(sys.modules, name)]
    if package in sys.modules:
        places.append((vars(sys.modules[package]), last))

    def withdraw() -> None:
        for place, key in places:
            if place.get(key) is stand_in:
                del place[key]

    def fetch(attribute: str) -> Any:
        withdraw()
        return getattr(import_module(name), attribute)

    vars(stand_in)["__getattr__"] = fetch
    for place, key in places:
        place.setdefault(key, stand_in)
    try:
        yield
    finally:
        withdraw()
