"""Training gets the larger part of each class, and folds that had it already do not change."""

import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from toys import dataset_of, recording

from eeglight.config.loading import load_config
from eeglight.corpora.public.chbmit import FULL
from eeglight.data.settings import SplitSettings, WindowSettings
from eeglight.data.splitting.folds import Fold
from eeglight.data.splitting.splits import split
from eeglight.data.splitting.validation_balance import favour_training
from eeglight.data.windows.cutting import Windows
from eeglight.simulation.waves import write_edf
from eeglight.study.planning import Planner


def ictal(side):
    return int(np.count_nonzero(side.label == 1))


def hollow_chbmit(metadata, folder):
    """The real summaries, beside seizure files of the real lengths that hold no signal and take no space."""
    write_edf(folder / "second", np.zeros((len(FULL), 256)), FULL, 256)
    header = bytearray((folder / "second").read_bytes()[: 256 * (1 + len(FULL))])
    for summary in metadata.glob("chb*/*-summary.txt"):
        (case := folder / summary.parent.name).mkdir()
        (case / summary.name).write_text(text := summary.read_text())
        for block in (block for block in text.split("File Name: ")[1:] if re.search(r"Seizure[ \d]*Start", block)):
            clock = [3600 * int(h) + 60 * int(m) + int(s) for h, m, s in re.findall(r"(\d+):(\d+):(\d+)", block)]
            seconds = (clock[1] - clock[0]) % 86_400 if clock else 3600
            header[236:244] = str(seconds).ljust(8).encode()
            with (case / block.split()[0]).open("wb") as file:
                file.write(header)
                file.truncate(len(header) + seconds * 512 * len(FULL))
    return folder


def test_no_fold_of_the_real_chbmit_validates_on_more_seizure_than_it_trains_on(real_data, tmp_path, monkeypatch):
    data = hollow_chbmit(real_data("chbmit_metadata"), tmp_path)
    config = load_config("mgcna_chbmit", {}, "experiments")
    folds = Planner(data, None).plan(config).splits.folds
    assert len(folds) > 100 and all(ictal(sides.train) >= ictal(sides.val) > 0 for sides in folds)

    monkeypatch.setattr("eeglight.data.splitting.splits.is_lopsided", lambda *_: False)
    drawn = Planner(data, None).plan(config).splits.folds
    lopsided = [ictal(sides.train) < ictal(sides.val) for sides in drawn]
    assert any(lopsided) and lopsided == [a.fingerprint != b.fingerprint for a, b in zip(folds, drawn, strict=True)]
    assert all(np.array_equal(a.test.index, b.test.index) for a, b in zip(folds, drawn, strict=True))


@given(st.lists(st.lists(st.integers(1, 60), min_size=2, max_size=7), min_size=2, max_size=3), st.randoms())
def test_units_of_one_class_each_always_come_right(sizes, random):
    labels = np.array([label for label, own in enumerate(sizes) for _ in own])
    unit = np.repeat(np.arange(len(labels)), np.concatenate(sizes))
    val = np.sort(
        [u for c, own in enumerate(sizes) for u in random.sample(list(np.flatnonzero(labels == c)), len(own) // 2)]
    )
    drawn = Fold(None, 0, np.setdiff1d(unit, val), val, np.array([99]))
    fold = favour_training(drawn, Windows(1, unit, unit, unit, unit, labels[unit], unit), len(sizes), 0.2)
    train, held = (
        np.bincount(labels[unit[np.isin(unit, side)]], minlength=len(sizes)) for side in (fold.train, fold.val)
    )
    assert (train >= held).all() and held.all()
    assert sorted([*fold.train, *fold.val]) == list(range(len(labels)))


def test_a_fold_that_no_exchange_can_mend_is_named():
    rng = np.random.default_rng(0)
    made = [
        recording(f"r{n}", f"p{n}", rng.standard_normal((3, 64 * 60)), [(0, turn, "a"), (turn, 60, "b")])
        for n, turn in enumerate((15, 30, 45))
    ]
    splits = split(dataset_of(made), SplitSettings(folds=3, seed=0), WindowSettings(seconds=1))
    assert any(note.startswith("3 of 3 folds have little of one class to train on") for note in splits.notes)
