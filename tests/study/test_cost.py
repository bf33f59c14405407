"""The disk space that a run announces, what it writes, and what it clears away."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from toys import experiment, people, recording

import eeglight
from eeglight.core.errors import InputError
from eeglight.core.files import atomic, remove_abandoned
from eeglight.data.windows import readers
from eeglight.models.estimators import covariances
from eeglight.predictors.classical import estimator
from eeglight.study import cost

KILLED_WHILE_WRITING = """
import os, sys
from pathlib import Path
from eeglight.core.files import atomic

writing = [atomic(Path(name)) for name in sys.argv[1:]]
for one in writing:
    one.__enter__().write_text("half")
os._exit(9)
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGLIGHT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def dense(channels=48, seconds=16):
    rng, names = np.random.default_rng(0), tuple(f"E{n + 1}" for n in range(channels))
    spans = [(0, seconds / 2, "a"), (seconds / 2, seconds, "b")]
    return [recording(f"r{n}", f"p{n}", rng.normal(0, 9, (channels, 64 * seconds)), spans, names) for n in range(6)]


def run(model, out, data=None):
    return eeglight.run(experiment(model=model, split={"folds": 2}), data=data or dense(), out=out, workers=0)


def announced(capsys):
    sizes = re.findall(r"takes ([\d.]+) ([kM])B in", capsys.readouterr().err)
    return sum(float(size) * {"k": 1e3, "M": 1e6}[unit] for size, unit in sizes)


def size_of(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def test_the_announced_space_is_what_is_written(tmp_path, cache, capsys, monkeypatch):
    monkeypatch.setattr(cost, "_WORTH_SAYING", 1)
    run({"name": "auto", "effort": "quick", "families": ["tangent_space", "csp_lda", "tangent_8_30"]}, tmp_path / "a")
    assert announced(capsys) == pytest.approx(first := size_of(cache), rel=0.1)
    run({"name": "tangent_space", "edges": [2, 10, 20]}, tmp_path / "b")
    assert announced(capsys) == pytest.approx(size_of(cache) - first, rel=0.1)
    run({"name": "csp_lda", "edges": [2, 10, 20]}, tmp_path / "c")
    assert not announced(capsys)


def test_features_that_do_not_fit_are_refused_before_anything_is_written(tmp_path, cache, monkeypatch):
    monkeypatch.setattr(cost, "free_bytes", lambda _: 2 * 10**6)
    with pytest.raises(InputError, match=r"only 2.0 MB free. That is 1.2 MB of signal and \d.\d MB of features"):
        run({"name": "tangent_space"}, tmp_path / "run")
    assert not list(cache.rglob("*.f32"))


def test_a_users_own_features_stop_before_they_fill_the_disk(tmp_path, cache, monkeypatch):
    def own(signal):
        return eeglight.Classical(eeglight.Features(lambda windows, sfreq: windows), LogisticRegression())

    monkeypatch.setattr(readers, "free_bytes", lambda _: 1000)
    with pytest.raises(OSError, match="the features take 74 kB"):
        eeglight.run(experiment(), data=people(), model=own, out=tmp_path / "run", workers=0)
    assert not list(cache.rglob("*.npy"))


@pytest.mark.parametrize("model", ["tangent_space", "csp_lda"])
def test_large_covariances_are_read_in_blocks_to_the_same_result(tmp_path, monkeypatch, model):
    def counted(reader, windows, read=readers.FeatureReader.__call__):
        rows_read.append(len(windows))
        return read(reader, windows)

    rows_read, data, settings = [], dense(seconds=10), {"name": model, "edges": [2, 10, 20]}
    whole = run(settings, tmp_path / "whole", data).predictions
    monkeypatch.setattr(readers, "_LARGE_ROW", 1)
    monkeypatch.setattr(readers.FeatureReader, "__call__", counted)
    monkeypatch.setattr(estimator, "_VALUES_PER_TABLE", 2**14)
    monkeypatch.setattr(covariances, "_VALUES_PER_BLOCK", 2**14)
    np.testing.assert_allclose(run(settings, tmp_path / "blocks", data).predictions.p_a, whole.p_a, atol=1e-6)
    rows_read.clear()
    monkeypatch.setattr(covariances, "_MOST_FOR_A_MEAN", 4)
    run(settings, tmp_path / "counted", data)
    assert max(rows_read) == 4


def test_a_run_removes_what_a_kill_left_half_written_and_nothing_else(tmp_path, cache):
    out = tmp_path / "run"
    targets = [out / "summary.json", out / "fits/abc/members/0/model.json", cache / "store/abc/features/x.npy"]
    subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, *targets])
    assert len(list(tmp_path.rglob(".*.tmp*"))) == 3
    (mine := out / ".notes.tmp").write_text("the user's own")
    with atomic(cache / "store/abc/features/y.npy") as in_use:
        in_use.write_text("half")
        run({"name": "bandpower", "classifier": "logistic"}, out, people())
        assert set(tmp_path.rglob(".*.tmp*")) == {mine, in_use}


def test_another_nodes_temporary_file_is_kept_while_it_is_fresh(tmp_path):
    (file := tmp_path / ".0123456789ab-0-99999999.tmp.npy").touch()
    remove_abandoned([file])
    assert file.exists()
    os.utime(file, (0, 0))
    remove_abandoned([file])
    assert not file.exists()
