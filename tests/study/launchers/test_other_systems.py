"""What Windows and exFAT drives do differently, imitated here."""

import json
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
from toys import finish, results_in

from eeglight.io.opening import open_source
from eeglight.study.launchers.base import REPLY, pack

NO_LINKS = """
import os

def refuse(*_, **__):
    raise PermissionError(1, "A required privilege is not held by the client")

os.symlink = os.link = refuse
"""


@pytest.mark.slow
def test_a_sweep_runs_and_resumes_where_links_are_refused(sweep_words, same_results, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NO_LINKS)
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "EEGLIGHT_CACHE": str(tmp_path / "cache")}
    assert subprocess.run([sys.executable, "-c", "import os; os.symlink('a', 'b')"], env=environment).returncode
    out = tmp_path / "run"
    finish(*sweep_words, "--out", out, "--workers", 1, env=environment)
    shutil.rmtree(out / "fits" / min(results_in(out)))
    finish(*sweep_words, "--out", out, "--workers", 1, env=environment)
    assert json.loads((out / "summary.json").read_text())["fits"] == {"trained": 1, "reused": 11, "failed": 0}
    same_results(out)


def test_upper_case_endings_are_read_and_read_afresh_where_links_are_refused(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "symlink", refuse)
    (tmp_path / "X.VHDR").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=X.EEG\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=1\nSamplingInterval=10000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Cz,,1,uV\n"
    )
    for seconds in (2, 3):
        values = np.random.default_rng(seconds).normal(0, 20, 100 * seconds).astype("<f4")
        values.tofile(tmp_path / "X.EEG")
        source = open_source(tmp_path / "X.VHDR")
        np.testing.assert_allclose(source.read([0], 0, seconds)[0], values, atol=1e-4)
        assert set(source.files) == {tmp_path / "X.VHDR", tmp_path / "X.EEG"}


def test_a_job_finds_the_standard_input_empty_and_does_not_wait_for_it():
    class ReadsItsInput:
        stack = None

        def __call__(self):
            assert os.read(0, 1) == b""

    command = [sys.executable, "-m", "eeglight.study.launchers.worker"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        pickle.dump((pack([ReadsItsInput()]), 0), worker.stdin)
        worker.stdin.flush()
        while worker.stdout.readline() not in (REPLY, b""):
            pass
        assert pickle.load(worker.stdout).of(0) is None
