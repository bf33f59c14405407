import shutil
import subprocess
import sys

import pytest
from toys import ROOT


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_paths_and_overrides_reach_the_command_as_typed(tmp_path, monkeypatch):
    command = tmp_path / "bin" / "eeglight"
    command.parent.mkdir()
    command.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    command.chmod(0o755)
    monkeypatch.setenv("SCRATCH", "/scratch")
    for name in ("MAKEFLAGS", "MAKELEVEL", "CLUSTER", "LAUNCHER"):
        monkeypatch.delenv(name, raising=False)
    storage, data = "sweep.storage=${oc.env:URL}", 'a "b" $c'
    words = ["EXP=my sweep's.yaml", "DEMO=False", f"DATA={data}", f"ARGS='{storage}' --out $SCRATCH/run"]
    make = ["make", f"VENV={tmp_path}", f"--assume-old={tmp_path}/.installed", "sweep", *words]
    printed = subprocess.run(make, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert printed.splitlines() == ["sweep", "my sweep's.yaml", "--data", data, storage, "--out", "/scratch/run"]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_another_build_of_torch_is_installed_first_and_only_once(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    for name in ("python", "pip"):
        (tmp_path / "bin" / name).write_text('#!/bin/sh\necho "$@"\n')
        (tmp_path / "bin" / name).chmod(0o755)
    for name in ("MAKEFLAGS", "MAKELEVEL", "TORCH_INDEX"):
        monkeypatch.delenv(name, raising=False)

    def installs(*words):
        make = ["make", f"VENV={tmp_path}", f"PYTHON={sys.executable}", "install", *words]
        printed = subprocess.run(make, cwd=ROOT, capture_output=True, text=True, check=True).stdout
        return [line for line in printed.splitlines() if "pip install" in line]

    assert len(installs()) == 1
    pip, torch, rest = installs("TORCH_INDEX=file:///wheels/cu126")
    assert pip.endswith(" pip>=23.2.1") and "--index-url" not in pip
    assert "--index-url file:///wheels/cu126 torch==" in torch and " -e " in rest
    assert not installs("TORCH_INDEX=file:///wheels/cu126") and not installs()
    assert len(installs("TORCH_INDEX=file:///wheels/cpu")) == 3
