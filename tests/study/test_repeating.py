"""A folder that is used again, with other settings or after damage."""

import json
import shutil

import pytest
from toys import experiment, people

import eeglight
from eeglight.api.dry_run import dry_run
from eeglight.api.explain import explain
from eeglight.api.request import make_request
from eeglight.api.stress import stress
from eeglight.cli.main import main
from eeglight.runs.overview import overview
from eeglight.study.coordinator import Coordinator
from eeglight.study.launchers.choose import Launch

DATA = people()


def run(folder, *overrides, **options):
    return eeglight.run(experiment(), *overrides, data=DATA, out=folder, workers=0, **options)


def test_pages_go_with_the_models_that_they_describe(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    run(tmp_path)
    explain(tmp_path, methods=["saliency"], windows=2, data=DATA)
    stress(tmp_path, disturbances=["noise"], data=DATA)
    (tmp_path / "stress/notes.txt").write_text("mine")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Coordinator, "_count", interrupt)
        run(tmp_path, "window.seconds=2")
    assert overview(tmp_path)["pages"] == []
    run(tmp_path)
    assert overview(tmp_path)["pages"] == ["explain", "stress"]
    run(tmp_path, "window.seconds=2")
    assert not (tmp_path / "explain").exists() and [p.name for p in (tmp_path / "stress").iterdir()] == ["notes.txt"]


def test_a_sweep_over_window_lengths_has_a_leakage_gap(tmp_path):
    config = experiment(sweep={"space": {"window.seconds": [1, 2]}})
    swept = eeglight.sweep(config, data=DATA, out=tmp_path, workers=0, leakage_gap=True)
    leaky = eeglight.load_run(tmp_path / "controls/leaky")
    assert leaky.config["window"]["seconds"] == swept.summary["best_params"]["window.seconds"]
    assert swept.summary["controls"]["leaky"]["accuracy"] == leaky.summary["test"]["accuracy"]["mean"]


def test_replacing_a_run_is_announced_and_leaves_none_of_its_controls_scores(tmp_path, capsys, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    run(tmp_path, leakage_gap=True)
    run(tmp_path, leakage_gap=True)
    assert "replaces" not in capsys.readouterr().err
    monkeypatch.setattr("eeglight.api.studies.leaky_twin", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, "window.seconds=2", leakage_gap=True)
    assert "replaces the results of another run" in capsys.readouterr().err
    assert eeglight.load_run(tmp_path).summary["controls"] == {}


def test_load_run_never_gives_a_cut_or_outdated_table(tmp_path):
    rows, table = len(run(tmp_path).predictions), tmp_path / "predictions.csv"
    table.write_bytes(table.read_bytes()[:500])
    assert len(eeglight.load_run(tmp_path).predictions) == rows

    record = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(record | {"status": "running"}))
    result = next(tmp_path.glob("fits/*/result.json"))
    result.rename(tmp_path / "later")
    assert len(eeglight.load_run(tmp_path).predictions) < rows
    (tmp_path / "later").rename(result)
    peek = eeglight.load_run(tmp_path)
    assert len(peek.summary["per_fold"]) == 3 and len(peek.predictions) == rows


@pytest.mark.parametrize(
    ("name", "text"),
    [("run.json", '{"form'), ("run.json", '{"format": 1}'), ("config.yaml", "format: 1"), ("fits", "")],
)
def test_a_damaged_run_gets_one_message_and_keeps_its_report(tmp_path, capsys, name, text):
    before = run(tmp_path).report.read_text()
    if text:
        (tmp_path / name).write_text(text)
    else:
        shutil.rmtree(tmp_path / name)
    assert main(["report", str(tmp_path)]) == 2 and name in capsys.readouterr().err
    assert (tmp_path / "report.html").read_text() == before
    assert run(tmp_path).summary["complete"]


def test_a_run_that_takes_the_place_of_its_own_sweep_is_announced(tmp_path, capsys):
    eeglight.sweep(experiment(sweep={"space": {"window.seconds": [1, 2]}}), data=DATA, out=tmp_path, workers=0)
    assert run(tmp_path).summary["fits"]["trained"] == 0 and "replaces" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["grid", "tpe"])
def test_a_dry_run_does_not_claim_that_finished_fits_are_to_do(tmp_path, monkeypatch, method):
    config = experiment(sweep={"method": method, "batch": 1, "max_trials": 2, "space": {"seed": [0, 1]}})
    eeglight.sweep(config, data=people(), out=tmp_path / "run", workers=0)
    if method == "grid":
        monkeypatch.setenv("EEGLIGHT_CACHE", str(tmp_path / "empty"))
    request = make_request("sweep", config, [], people(), out=tmp_path / "run")
    assert " done, at most " in " ".join(dry_run(request, Launch()))
