"""The cost is said first, and the cache can be seen and cleared."""

import shutil

import pytest
from toys import experiment, people

import eeglight
from eeglight.cli.main import main
from eeglight.core import progress
from eeglight.core.errors import InputError

SWEEP = experiment(sweep={"space": {"model.classifier": ["logistic", "trees"]}})
STORED_BYTES = 6 * 3 * 16 * 64 * 4  # people, channels, seconds, Hz, float32


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGLIGHT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_disk_that_is_too_small_is_refused_before_anything_is_prepared(cache, tmp_path, monkeypatch, capsys):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=STORED_BYTES - 1))
    with pytest.raises(InputError, match=r"6 recordings takes 79 kB .* 74 kB of signal .* EEGLIGHT_CACHE"):
        eeglight.sweep(SWEEP, data=people(), out=tmp_path / "run", workers=0)
    assert "This takes 6 fits (2 candidates x 3 folds)." in capsys.readouterr().err and not cache.exists()


def test_the_cache_is_listed_and_cleared_and_nothing_else_is_lost(cache, tmp_path, capsys):
    def run():
        return eeglight.run(experiment(), "preprocess.lowpass=20", data=people(), out=tmp_path / "run", workers=0)

    run()
    (store,) = cache.glob("store/*")
    for own in (cache / "store" / "my notes", cache / "thesis.tex"):
        own.write_text("mine")
    assert main(["cache"]) == 0
    assert "eegmat: 3 channels at 64 Hz, lowpass 20 Hz" in (listed := capsys.readouterr().out) and store.name in listed
    for wrong in ("..", "thesis.tex", "store/my notes", ""):
        assert main(["cache", "--clear", "store", wrong]) == 2 and store.exists()
    assert main(["cache", "--clear", f"store/{store.name}"]) == 0 and not store.exists()
    assert run().summary["fits"] == {"trained": 0, "reused": 3, "failed": 0}
    assert main(["cache", "--clear"]) == 0
    assert sorted(path.name for path in cache.rglob("*") if path.is_file()) == ["my notes", "thesis.tex"]


def test_the_time_left_follows_the_work_and_not_the_count(monkeypatch):
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    now = 0
    tally = progress.Tally(total=10, work=1000)
    now = 3600
    tally.advance(1, 400)
    assert str(tally) == "1/10, about 1 h 30 min left"
