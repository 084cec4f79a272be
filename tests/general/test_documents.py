"""The examples and the docstrings of `minimize` and of NMF are true."""

import doctest
import inspect
import re
import runpy
import textwrap
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

from sklearn_hyflexa import HyFLEXANMF, minimize

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: None)
    yield
    pyplot.close("all")


def run(name, capsys):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    return capsys.readouterr().out


def documented(subject, section):
    body = subject.__doc__.split(f"{section}\n{'-' * len(section)}\n")[1].split("\n\n")[0]
    return dict(re.findall(r"(?m)^(\w+) : (.*)$", body))


def test_both_solvers_recover_the_tensor(capsys):
    errors = re.findall(r"error (\S+)\. The point is stat", run("tensor_factorisation.py", capsys))
    assert [float(error) < 0.01 for error in errors] == [True, True]


def test_the_matrix_is_completed_at_its_true_rank(capsys):
    output = run("matrix_completion.py", capsys)
    assert "is stationary" in output and "Found rank 3" in output
    assert float(re.search(r"error is (\S+)", output)[1]) < 0.15


@pytest.mark.parametrize("page", ["algorithm.rst", "beyond.rst"])
def test_the_manuals_page_is_true(page):
    failed, attempted = doctest.testfile(str(ROOT / "docs" / page), module_relative=False)
    assert attempted and not failed


def test_the_readmes_example_runs_and_its_links_lead_to_files():
    text = (ROOT / "README.rst").read_text(encoding="utf-8")
    exec(textwrap.dedent(re.search(r"code-block:: python\n((?:\n|   .*\n)+)", text)[1]), {})
    paths = re.findall(r"docs/[\w/]+\.(?:rst|png)", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("subject", [HyFLEXANMF, minimize])
def test_the_docstring_example_is_true(subject):
    example = doctest.DocTestParser().get_doctest(subject.__doc__, {}, subject.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize("subject", [HyFLEXANMF, minimize])
def test_every_parameter_is_documented_with_its_default(subject):
    stated = {
        name: eval(kind.split("default=")[1]) if "default=" in kind else inspect.Parameter.empty
        for name, kind in documented(subject, "Parameters").items()
    }
    assert stated == {name: p.default for name, p in inspect.signature(subject).parameters.items()}


def test_every_attribute_is_documented():
    fitted = {name for name in vars(HyFLEXANMF().fit(np.eye(2))) if name.endswith("_")}
    assert fitted | {"feature_names_in_"} == documented(HyFLEXANMF, "Attributes").keys()
