"""Logging online, against a server on loopback."""

import threading

import pytest
from toys import experiment, people, tiny_network, wait_for
from wandb_mock import MockWandb

import eeglight
from eeglight.core.files import write_json
from eeglight.study.coordinator import Coordinator
from eeglight.study.jobs import FitJob

pytestmark = pytest.mark.slow


@pytest.fixture
def server(monkeypatch, tmp_path):
    import wandb

    with MockWandb() as mock:
        variables = {"MODE": "online", "BASE_URL": mock.url, "API_KEY": "0" * 40, "CONFIG_DIR": str(tmp_path)}
        for name, value in (variables | {"_FILE_STREAM_TRANSMIT_INTERVAL": "0.2"}).items():
            monkeypatch.setenv(f"WANDB_{name}", value)
        monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
        monkeypatch.setattr("eeglight.tracking.tracker.POLL_S", 0.05)
        monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)
        monkeypatch.setattr("eeglight.tracking.results.add_results", lambda *_: None)
        wandb.teardown()  # W&B reads its environment once
        yield mock
        mock.answers.set()
        wandb.teardown()
        mock.shutdown()


def sweep(out):
    config = experiment(sweep={"space": {"train.lr": [0.001, 0.05]}, "stack": False}, split={"folds": "loo"})
    return eeglight.sweep(config, data=people(3), model=tiny_network, out=out, workers=0)


def before_each_fit(monkeypatch, act):
    train, jobs = FitJob.__call__, []

    def call(job):
        act(job, len(jobs))
        jobs.append(job)
        train(job)

    monkeypatch.setattr(FitJob, "__call__", call)


def test_a_sweep_is_watched_live_and_continues_its_runs(server, tmp_path, monkeypatch):
    def arrived(key):
        return [row[key] for rows in list(server.history.values()) for row in rows if key in row]

    def interfere(job, number):
        if number == 2:
            history = [{"stage": "main", "epoch": 1, "own": 7}]
            write_json(job.folder / "progress.json", {"format": 1, "history": history})
            wait_for(lambda: arrived("running/main/own") == [7] and len(arrived("fold/val_loss")) == 2, 120)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        before_each_fit(patch, interfere)
        sweep(tmp_path / "run")
    assert not [key for summary in server.summary.values() for key in summary if "test" in key]

    trials = sweep(tmp_path / "run").trials
    assert sorted(server.names.values()) == ["train.lr=0.001", "train.lr=0.05"]
    for identifier, name in server.names.items():
        rows, row = server.history[identifier], trials[trials["train.lr"] == float(name.split("=")[1])].iloc[0]
        folds = [one["fold/name"] for one in rows if "fold/name" in one]
        assert sorted(name.split()[1] for name in folds) == ["p0", "p1", "p2"]
        assert [one["epoch"] for one in rows if "main/val_loss" in one] == [1, 2, 3, 4]
        assert server.summary[identifier]["test/auroc"] == pytest.approx(row.test_auroc)


@pytest.mark.parametrize("trouble", ["hangs", "fails"])
def test_a_server_in_trouble_delays_and_loses_no_fit(server, tmp_path, monkeypatch, capsys, trouble):
    import wandb

    def start_trouble(_, number):
        if number == 1:  # by now a run is open, and the second one is not
            wait_for(lambda: any(server.history.values()), 120)
            server.answers.clear() if trouble == "hangs" else setattr(server, "status", 500)

    def note_end(*arguments):
        conduct(*arguments)
        # The tracker is still waiting for the server, so no fit has waited for the tracker.
        ends.append("W&B" in capsys.readouterr().err)

    conduct, ends = Coordinator.conduct, []
    with monkeypatch.context() as patch:
        for name, seconds in {
            "opening.INIT_TIMEOUT_S": 20,
            "opening.FINISH_TIMEOUT_S": 2,
            "tracker.PATIENCE_S": 5,
        }.items():
            patch.setattr(f"eeglight.tracking.{name}", seconds)
        before_each_fit(patch, start_trouble)
        patch.setattr(Coordinator, "conduct", note_end)
        summary = sweep(tmp_path / "run").summary
    assert ends == [False] and summary["complete"] and summary["fits"] == {"trained": 6, "reused": 0, "failed": 0}
    assert capsys.readouterr().err.count("W&B failed") == 1

    server.status = 200
    server.answers.set()
    wait_for(lambda: not any(thread.name == "wandb" for thread in threading.enumerate()), 120)
    wandb.teardown()  # as the end of the command does
    assert sweep(tmp_path / "run").summary["fits"]["trained"] == 0
    assert sum("test/auroc" in summary for summary in server.summary.values()) == 2
