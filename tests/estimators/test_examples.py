"""The examples run, and show what they say they show."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        assert pyplot.get_fignums() or arguments, "there is no figure"
        return capsys.readouterr().out

    matplotlib.use("agg")
    monkeypatch.setattr(pyplot, "show", lambda: None)
    yield run
    pyplot.close("all")


def numbers(pattern, output):
    return [float(number) for number in re.findall(pattern, output)]


def test_the_demo_fits_a_useful_model_and_saves_its_plot(run, tmp_path):
    output = run("demo.py", tmp_path / "figure.png")
    assert numbers(r"R\^2 = (0\.\d+)", output)[0] > 0.3
    assert pyplot.imread(tmp_path / "figure.png").std() > 0


def test_under_half_of_the_measurements_diagnose_well(run):
    output = run("few_measurements.py")
    assert numbers(r"kept: (\d+)", output)[0] < 15
    assert numbers(r"tumours: (\S+)", output)[0] > 0.93


def test_both_imports_choose_the_same_model(run):
    theirs, ours = re.findall(r": (.*)", run("one_import.py"))
    assert ours == theirs


def test_the_true_features_are_found_in_wide_data(run):
    output = run("wide_features.py")
    best, sparser = numbers(r"(\d+) false", output)
    assert sparser < best < 200
    assert numbers(r"(\d+) true", output) == [10, 10]


def test_categorical_variables_enter_as_a_whole(run):
    kept = dict(re.findall(r"(\w+): (\d+) of", run("grouped_categories.py")))
    assert kept == {"district": "5", "heating": "3", "agent": "0", "weekday": "0", "area": "1"}


def test_rating_factors_come_close_to_the_fair_price(run):
    flat, product, tweedie = numbers(r"by (\S+)%", run("insurance.py"))
    assert max(product, tweedie) < flat / 5


def test_the_genes_that_set_the_hazard_are_kept(run):
    output = run("survival.py")
    assert "kept: [0, 1, 2]" in output
    assert numbers(r"patients: (\S+)", output)[0] > 0.7


def test_text_is_classified_by_few_words(run):
    output = run("sparse_text.py")
    used, known = map(int, re.search(r"used: (\d+) of (\d+)", output).groups())
    assert used < known / 4
    assert numbers(r"texts: (\S+)", output)[0] > 0.8
