"""What every shipped experiment and sweep must do."""

import numpy as np
import pytest
from toys import ROOT

import eeglight
from eeglight.cli.main import main
from eeglight.config.loading import load_config, shipped
from eeglight.config.schema import PARTS
from eeglight.config.space import parse_space
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.streaming import score_recording
from eeglight.runs.stored import StoredRun
from eeglight.scoring.metrics import METRICS
from eeglight.study.reopening import planner_for

COMMANDS = {"experiments": "run", "sweeps": "sweep"}
EVERY = [(kind, name) for kind in COMMANDS for name in shipped(kind)]


@pytest.mark.parametrize(("kind", "name"), EVERY)
def test_it_validates_at_full_size(kind, name, tmp_path, capsys):
    assert main([COMMANDS[kind], name, "--dry-run", "--data", str(tmp_path / "absent")]) == 0
    assert "candidate" in capsys.readouterr().out
    config = load_config(name, kind=kind)
    assert f"description: {config.description}" in shipped(kind)[name].read_text().replace('"', "")
    for scores in (config.paper.scores, *config.paper.others.values()):
        assert all(0 <= value <= 1 for value in scores.values())
    assert config.paper.scores.keys() <= set(METRICS) and (config.paper.source or not config.paper.scores)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name"), EVERY)
def test_it_runs_as_a_demo_and_an_experiment_exports(kind, name, tmp_path):
    """For one epoch; each system's own tests show that it learns. A sweep of plain values stops at two."""
    axes = parse_space(load_config(name, kind=kind, demo=True).sweep.space)
    swaps_parts = any(axis.bundles or axis.name in PARTS for axis in axes)
    shorter = ["train.max_epochs=1", *["sweep.max_trials=2"] * (not swaps_parts)]
    assert main([COMMANDS[kind], name, *shorter, "--demo", "--out", str(tmp_path), "--workers", "0"]) == 0
    run = eeglight.load_run(tmp_path)
    assert run.summary["simulated"] and run.summary["complete"] and not run.summary["fits"]["failed"]
    if run.summary["concerns"]:  # only a paper's own protocol may be the cause, and its page must say so
        paragraphs = [text for page in ROOT.glob("docs/systems/*.md") for text in page.read_text().split("\n\n")]
        assert any(f"`{name}`" in text and "confounds.md" in text for text in paragraphs), run.summary["concerns"]
    if kind == "experiments":
        model, stored = ExportedModel.load(run.export(tmp_path / "model")), StoredRun(tmp_path)
        _, chances = score_recording(model, planner_for(stored).plan(stored.config()).selection.recordings[0].source)
        assert len(chances) and np.allclose(chances.sum(axis=1), 1)
