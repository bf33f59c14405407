import json
import struct

import pytest
from toys import experiment, people, tiny_network

import eeglight
from eeglight.runs.describing import redact
from eeglight.tracking.settings import choose_mode


def records(path):
    """The protobuf records of an offline run, which is a LevelDB log of 32 KiB blocks."""
    from wandb.proto.wandb_internal_pb2 import Record

    raw, at, pending = path.read_bytes(), 7, b""
    while at + 7 <= len(raw):
        if (left := -at % 32768) and left < 7:
            at += left
            continue
        length, kind = struct.unpack_from("<HB", raw, at + 4)
        pending, at = pending + raw[at + 7 : at + 7 + length], at + 7 + length
        if kind in (1, 4):
            yield Record.FromString(pending)
            pending = b""


def values(items):
    return {item.key or "/".join(item.nested_key): json.loads(item.value_json) for item in items}


def sweep(out, *overrides):
    config = experiment(sweep={"space": {"train.lr": [0.001, 0.05]}}, wandb={"mode": "offline"})
    return eeglight.sweep(config, *overrides, data=people(), model=tiny_network, out=out, workers=0)


def test_offline_runs_hold_config_curves_and_scores(tmp_path, capsys):
    wishes = ("wandb.name=pilot", "wandb.tags=[mine]", "wandb.fit_curves=true")
    result = sweep(tmp_path, *wishes, "wandb.log_model=true")
    assert "wandb sync" in capsys.readouterr().err
    sweep(tmp_path, *wishes)
    files = list(tmp_path.glob("wandb/offline-run-*/*.wandb"))
    assert len(files) == 2
    headlines = []
    for path in files:
        logged = list(records(path))
        (run,) = [record.run for record in logged if record.HasField("run")][:1]
        summary = values(item for record in logged for item in record.summary.update)
        history = [values(record.history.item) for record in logged if record.HasField("history")]
        row = result.trials.set_index("train.lr").loc[values(run.config.update)["train.lr"]]
        assert run.run_group == tmp_path.name and "fold_2/test_balanced_accuracy" in summary
        assert run.display_name == f"pilot train.lr={row.name}" and "mine" in run.tags
        assert [step["folds_done"] for step in history if "fold/val_loss" in step] == [1, 2, 3]
        assert sum("fold_1/main/val_loss" in step for step in history) == 4
        assert any("tables/subjects" in key for step in history for key in step)
        assert "concern:time" in run.tags and "in the same order" in summary["concerns"]  # `a` always comes first
        assert (summary["val/loss"], summary["test/auroc"]) == pytest.approx((row.val_loss, row.test_auroc))
        assert [step["epoch"] for step in history if "main/val_loss" in step] == [1, 2, 3, 4]
        headlines += [summary["nested/auroc.mean"]] if "nested/auroc.mean" in summary else []
    media = " ".join(path.name for path in tmp_path.glob("wandb/offline-run-*/files/media/*/*/*"))
    assert all(name in media for name in ("subjects", "confusion", "curves", ".png", ".table.json"))
    artifacts = [record.artifact for path in files for record in records(path) if record.artifact.type == "model"]
    assert [len(artifact.manifest.contents) for artifact in artifacts] == [6]
    assert headlines == [pytest.approx(result.summary["test"]["auroc"]["mean"])]


def test_a_password_reaches_no_file_and_no_message(tmp_path, capsys, monkeypatch):
    import optuna

    create = optuna.create_study
    database = f"sqlite:///{tmp_path}/study.db"
    monkeypatch.setattr(
        optuna,
        "create_study",
        lambda storage=None, **rest: create(storage=database if isinstance(storage, str) else storage, **rest),
    )
    result = sweep(tmp_path / "run", "sweep.storage=postgresql://me:hunter2@127.0.0.1/studies")
    assert result.config["sweep"]["storage"] == "postgresql://me:***@127.0.0.1/studies"
    assert optuna.get_all_study_summaries(database)[0].n_trials == 2
    assert not [path for path in result.folder.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()]
    assert "hunter2" not in "".join(capsys.readouterr())


def test_a_storage_that_cannot_be_opened_keeps_its_password(tmp_path):
    with pytest.raises(ValueError, match="cannot be opened") as refusal:
        sweep(tmp_path, "sweep.storage=nosuchdb://me:hunter2@127.0.0.1/studies")
    assert "hunter2" not in str(refusal.value)
    assert redact("x=a://u:p@ss@h/d?password=p&b=1") == "x=a://u:***@h/d?password=***&b=1"


def test_a_wandb_failure_costs_no_result(tmp_path, monkeypatch, capsys):
    def refuse(**_):
        raise OSError("no service")

    monkeypatch.setattr("wandb.init", refuse)
    assert sweep(tmp_path).summary["complete"]
    assert capsys.readouterr().err.count("W&B failed") == 1


@pytest.mark.parametrize("host", ["api.wandb.ai", "api.forge.coreweave.com"])
def test_online_needs_a_login_and_real_data(tmp_path, monkeypatch, host):
    monkeypatch.delenv("WANDB_MODE")
    monkeypatch.delenv("WANDB_API_KEY", raising=False)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    assert choose_mode("auto", simulated=False) == choose_mode("online", simulated=False) == "offline"
    (tmp_path / "netrc").write_text(f"machine {host} login user password x")
    assert (choose_mode("auto", simulated=False), choose_mode("online", simulated=True)) == ("online", "offline")


def test_the_journal_holds_the_rows_of_trials_csv_whatever_came_before(tmp_path):
    import optuna

    def search(*overrides):
        config = experiment(sweep={"space": {"window.overlap": [0.75, 0.5, 0.25, 0]}})
        return eeglight.sweep(config, *overrides, data=people(), out=tmp_path, workers=0)

    search()
    search("window.seconds=2")
    rows = search("sweep.prune=true", "sweep.max_trials=3").trials
    journal = optuna.storages.journal.JournalFileBackend(str(tmp_path / "optuna.journal"))
    trials = optuna.load_study(study_name=None, storage=optuna.storages.JournalStorage(journal)).trials
    assert [(t.number, t.state.name.lower(), t.params["window.overlap"]) for t in trials] == list(
        zip(rows.trial, rows.state, rows["window.overlap"], strict=True)
    )


def test_a_database_holds_no_control_and_stamps_a_leaky_study(tmp_path):
    import optuna

    url = f"sqlite:///{tmp_path}/study.db"
    config = experiment(sweep={"space": {"seed": [0, 1]}, "storage": url})
    eeglight.sweep(config, data=people(), out=tmp_path / "a", workers=0, leakage_gap=True)
    eeglight.sweep(
        config, "split.unit=window", "split.allow_leakage=true", data=people(), out=tmp_path / "b", workers=0
    )
    assert sorted(name.endswith("LEAKY") for name in optuna.get_all_study_names(url)) == [False, True]


def test_a_sweep_that_goes_on_logs_its_new_estimate_though_its_best_candidate_stays(tmp_path):
    def summaries():
        logged = (records(path) for path in tmp_path.glob("wandb/offline-run-*/*.wandb"))
        return [values(item for record in run for item in record.summary.update) for run in logged]

    space = "sweep.space.train.lr=[0.05,1e-9]"
    sweep(tmp_path, space, "sweep.max_trials=1")
    assert sweep(tmp_path, space).summary["best_params"] == {"train.lr": 0.05}
    assert sorted(summary.get("nested/candidates", 0) for summary in summaries()) == [0, 1, 2]
    sweep(tmp_path, space, "wandb.project=another")
    assert len(summaries()) == 5
