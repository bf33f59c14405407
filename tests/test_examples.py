"""The scripts in examples/ and the examples in the public docstrings run, with public names alone."""

import ast
import doctest
import inspect
import runpy

import numpy as np
import pytest
from toys import ROOT

import eeglight
from eeglight.cli.main import main
from eeglight.study.launchers.base import InProcess

SCRIPTS = sorted(ROOT.glob("examples/*.py"))


class WhereAnOutputIsShown(doctest.OutputChecker):
    def check_output(self, want, got, flags):
        return not want or super().check_output(want, got, flags)


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("eeglight.study.launchers.choose.LocalLauncher", lambda *_: InProcess())


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_script_uses_only_public_names(script):
    source = script.read_text()
    taken = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Attribute)]
    assert {node.attr for node in taken if getattr(node.value, "id", "") == "eeglight"} <= set(eeglight.__all__)
    assert not [node.attr for node in taken if node.attr.startswith("_") and node.attr != "__init__"]
    assert (
        "from eeglight" not in source.replace("from eeglight.networks import", "") and "import eeglight." not in source
    )


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_script_finds_the_effect_that_it_planted(script):
    names = runpy.run_path(str(script))
    assert names["score"] > 0.8 and names["run"].summary["complete"] and names["run"].report.is_file()
    if "alarms" in names:
        ((start_s, _),) = names["alarms"]
        assert 18 < start_s < 30
    if "result" in names:
        ((start_s, stop_s, _),) = names["result"].events
        assert abs(start_s - 120) < 5 and abs(stop_s - 150) < 5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_examples_in_the_public_docstrings_run():
    import lightning
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from torch import nn

    assert main(["simulate", "manifest", "study"]) == main(["simulate", "manifest", "other_site", "seed=1"]) == 0
    X = np.random.default_rng(0).normal(0, 10, (24, 3, 128))
    data = {"X": X, "y": ["rest", "move"] * 12, "people": np.arange(24) // 4}
    names = data | {"__name__": "__main__", "eeglight": eeglight, "np": np, "nn": nn, "lightning": lightning}
    names["LinearDiscriminantAnalysis"] = LinearDiscriminantAnalysis
    runner = doctest.DocTestRunner(WhereAnOutputIsShown())
    for name in dict.fromkeys(["run", "predict", "Features", *eeglight.__all__]):  # the others build on these
        test = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(eeglight, name)), names, name, None, None)
        assert test.examples, f"The docstring of {name} has no example."
        assert not runner.run(test, clear_globs=False).failed
        names = test.globs
