"""Recordings that were cropped, resampled or rescaled stay on one side, and merely similar ones do not."""

import shutil

import edfio
import numpy as np
import pytest
from scipy.signal import resample_poly
from toys import CHANNELS, recording

from eeglight.config.loading import load_config
from eeglight.simulation.waves import background
from eeglight.study.launchers.base import InProcess
from eeglight.study.planning import Planner

RATE = 256


def splits_of(data, *overrides):
    return Planner(data, InProcess()).plan(load_config("custom", dict(overrides))).splits


def pairs(dataset):
    return {frozenset((dataset.names[copy], dataset.names[first])) for copy, (first, _) in dataset.copies.items()}


def sides_of(splits, name):
    number = splits.dataset.names.index(name)
    return [[role for role, side in fold.by_role().items() if number in side.recording] for fold in splits.folds]


def test_each_kind_of_copy_stays_with_its_original_and_a_shared_rhythm_is_no_copy():
    rng, shared = np.random.default_rng(0), 20 * np.sin(2 * np.pi * 10 * np.arange(40 * RATE) / RATE)
    signals = [background(rng, len(CHANNELS), 40 * RATE, RATE, std=10) + shared for _ in range(8)]
    changed = {
        "cropped": (signals[0][:, 1001:6000], RATE),
        "resampled": (resample_poly(signals[1][:, 333:], 25, 32, axis=1), 200),
        "rescaled": (np.round(-3 * signals[2] + 50, 1), RATE),
    }
    every = {f"r{number}": (values, RATE) for number, values in enumerate(signals)} | changed
    made = [
        recording(name, name, values, [(0, values.shape[1] / rate, "ab"[number % 2])], sfreq=rate)
        for number, (name, (values, rate)) in enumerate(every.items())
    ]
    splits = splits_of(made, ("split.folds", 3))
    assert pairs(splits.dataset) == {frozenset((name, f"r{number}")) for number, name in enumerate(changed)}
    assert all(sides_of(splits, name) == sides_of(splits, f"r{number}") for number, name in enumerate(changed))
    assert "cropped and r0 (subjects cropped and r0)" in " ".join(splits.notes)


@pytest.mark.slow
def test_a_real_copy_under_a_new_id_is_found_and_no_two_real_people_are_joined(real_data, tmp_path):
    rows = ["path,subject,label", "again.edf,newcomer,1"]
    for file in sorted(real_data("eegmat").glob("Subject*.edf")):
        shutil.copy(file, tmp_path)
        rows.append(",".join([file.name, *file.stem.split("_")]))
    signals = [
        edfio.EdfSignal(resample_poly(one.data[3617:], 2, 5)[: 30 * 200], 200, label=one.label, physical_dimension="uV")
        for one in edfio.read_edf(tmp_path / "Subject07_1.edf").signals
    ]
    edfio.Edf(signals).write(tmp_path / "again.edf")
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    splits = splits_of(tmp_path / "labels.csv")
    assert pairs(splits.dataset) == {frozenset(("again", "Subject07_1"))}
    assert sides_of(splits, "again") == sides_of(splits, "Subject07_2")
