"""W&B's own settings decide what is uploaded. Nothing here starts a run that is online."""

import os

import pytest
from toys import experiment, people

import eeglight
from eeglight.tracking.settings import choose_mode, own_setting


@pytest.fixture
def logged_in(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("WANDB_") and name != "WANDB_ERROR_REPORTING"]:
        monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WANDB_CONFIG_DIR", str(tmp_path / "user"))
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    (tmp_path / "netrc").write_text("machine api.wandb.ai login user password x")


def store(tmp_path, name, value, globally=False):
    """Write a setting with the code that `wandb offline` and `wandb login` use."""
    import wandb

    files = wandb.Settings(settings_system=str(tmp_path / "user" / "settings")).read_system_settings()
    files.set(name, value, globally=globally)
    files.save()


@pytest.mark.parametrize("place", ["this folder", "hidden folder", "user", "environment"])
@pytest.mark.parametrize(("mode", "expected"), [("offline", "offline"), ("dryrun", "offline"), ("disabled",) * 2])
def test_no_config_uploads_against_wandbs_own_mode(logged_in, tmp_path, monkeypatch, place, mode, expected):
    assert choose_mode("auto", simulated=False) == "online"
    if place == "hidden folder":
        (tmp_path / ".wandb").mkdir()
    if place == "environment":
        monkeypatch.setenv("WANDB_MODE", mode)
    else:
        store(tmp_path, "mode", mode, globally=place == "user")
    assert choose_mode("auto", simulated=False) == choose_mode("online", simulated=False) == expected


def test_the_environment_wins_over_the_folder_which_wins_over_the_user(logged_in, tmp_path, monkeypatch):
    store(tmp_path, "project", "user's", globally=True)
    assert own_setting("project") == "user's"
    store(tmp_path, "project", "folder's")
    assert own_setting("project") == "folder's"
    monkeypatch.setenv("WANDB_PROJECT", "shell's")
    assert own_setting("project") == "shell's"


def test_a_sites_own_server_needs_its_own_login(logged_in, tmp_path):
    store(tmp_path, "base_url", "https://wandb.invalid:8443", globally=True)
    assert choose_mode("auto", simulated=False) == "offline"
    (tmp_path / "netrc").write_text("machine wandb.invalid:8443 login user password x")
    assert choose_mode("auto", simulated=False) == "online"


@pytest.mark.parametrize(
    ("variable", "setting", "project"), [("", "null", "eeglight"), ("lab", "null", "lab"), ("lab", "mine", "mine")]
)
def test_the_project_is_the_configs_or_else_wandbs(logged_in, tmp_path, monkeypatch, variable, setting, project):
    started = []

    def refuse(**arguments):
        started.append((arguments["mode"], arguments["project"]))
        raise OSError

    monkeypatch.setattr("wandb.init", refuse)
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)
    monkeypatch.setenv("WANDB_PROJECT", variable)
    store(tmp_path, "mode", "offline")
    eeglight.run(experiment(), f"wandb.project={setting}", data=people(), out=tmp_path / "run", workers=0)
    assert started == [("offline", project)]
