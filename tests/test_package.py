"""The package as a whole: what importing it does, and what it makes public."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from sklearn.base import BaseEstimator

import sklearn_hyflexa
from sklearn_hyflexa.backends import ColumnShard, JoblibBackend, MPIBackend


def test_an_unbuilt_source_tree_says_how_to_build_it(tmp_path):
    package = Path(sklearn_hyflexa.__file__).parent
    shutil.copytree(package, tmp_path / package.name, ignore=shutil.ignore_patterns("*.so"))
    # Without site-packages, no installed copy can stand in for the missing kernels.
    command = [sys.executable, "-S", "-c", "import sklearn_hyflexa"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "ImportError" in result.stderr
    assert "pip install --editable ." in result.stderr


@pytest.mark.parametrize(
    "part", ["", ".algorithm", ".backends", ".datasets", ".losses", ".penalties", ".plot"]
)
def test_the_reference_lists_every_public_name(part):
    reference = (Path(__file__).parents[1] / "docs" / "reference.rst").read_text()
    listed = {line.strip().rpartition(".")[2] for line in reference.splitlines()}
    assert set(importlib.import_module(f"sklearn_hyflexa{part}").__all__) <= listed


@pytest.mark.parametrize(
    ("cls", "offered"),
    [(ColumnShard, {"ndim", "shape"}), (JoblibBackend, set()), (MPIBackend, set())],
)
def test_the_backends_offer_none_of_their_machinery(cls, offered):
    names = set(dir(cls)) - set(dir(BaseEstimator))
    assert {name for name in names if not name.startswith("_")} == offered
