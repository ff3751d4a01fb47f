import subprocess
import sys
from importlib import import_module

import pytest

from centralnorm.common.imports import postponing


@pytest.fixture
def module(tmp_path, monkeypatch):
    """A module that leaves a file behind when it is loaded."""
    path = tmp_path / "slow_to_load.py"
    path.write_text("open(__file__ + '.loaded', 'w').close()\nANSWER = 42\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield path.stem, path.with_suffix(".py.loaded").exists
    sys.modules.pop(path.stem, None)


def test_a_postponed_module_loads_on_first_use(module):
    name, is_loaded = module
    with postponing(name):
        stand_in = __import__(name)
    assert not is_loaded()
    assert name not in sys.modules
    assert stand_in.ANSWER == 42


def test_a_module_that_is_used_meanwhile_stays_loaded(module):
    name, _ = module
    with postponing(name):
        assert __import__(name, fromlist=["ANSWER"]).ANSWER == 42
    assert sys.modules[name].__file__.endswith(f"{name}.py")


def test_a_loaded_module_is_left_alone(module):
    real = import_module(module[0])
    with postponing(module[0]):
        assert import_module(module[0]) is real
    assert sys.modules[module[0]] is real


def test_a_command_does_not_load_what_it_postpones_and_all_of_it_still_works():
    program = """
import sys
from centralnorm.cli import import_command
import_command("scan")
assert not {"scipy.stats", "numpy.f2py", "numpy.testing"} & sys.modules.keys()

import numpy, scipy.spatial
numpy.testing.assert_allclose(scipy.spatial.transform.Rotation.identity().as_matrix(), numpy.eye(3))
assert numpy.f2py.get_include()
from sklearn.impute import SimpleImputer
print(SimpleImputer(strategy="most_frequent").fit([[1], [2], [2]]).statistics_[0])
"""
    assert float(subprocess.check_output([sys.executable, "-c", program])) == 2
