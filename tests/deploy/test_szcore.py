"""The evaluator of SzCORE finds and scores what `predict` writes for a BIDS folder."""

import shutil
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from toys import experiment

import eeglight
from eeglight.cli.main import main
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.findings import Event
from eeglight.deploy.szcore import place_in_bids, write_events

NAMES = ["Fz", "Cz"]


def raw_with(seizures, seed=0):
    values = np.random.default_rng(seed).normal(0, 10e-6, (2, 400 * 64))
    for onset in seizures:
        values[:, onset * 64 : (onset + 20) * 64] += 60e-6 * np.sin(2 * np.pi * 4 * np.arange(20 * 64) / 64)
    return mne.io.RawArray(values, mne.create_info(NAMES, 64, "eeg"), verbose="error")


@pytest.fixture(scope="module")
def detector(tmp_path_factory):
    folder, spans = tmp_path_factory.mktemp("szcore"), [(0, 20, "ictal"), (20, 60, "calm")]
    made = [eeglight.Recording.from_raw(raw_with([0], n), subject=n, spans=spans) for n in range(4)]
    events = {"enabled": True, "smoothing_s": [5], "threshold": [0.5], "min_duration_s": [5], "merge_s": [0]}
    config = experiment(positive="ictal", events=events, split={"folds": 2})
    return eeglight.run(config, data=made, out=folder / "run", workers=0).export(folder / "model", data=made)


@pytest.mark.filterwarnings("ignore")
def test_the_evaluator_counts_our_hits_misses_and_false_alarms(detector, tmp_path):
    evaluate = pytest.importorskip("szcore_evaluation.evaluate")
    import mne_bids
    from epilepsy2bids.annotations import Annotations

    # In the signal, and in the labels: two hits, one miss, one false alarm, and a recording with nothing.
    runs = {("01", 0): ([50], [50]), ("01", 1): ([], []), ("02", 0): ([50, 300], [50]), ("02", 1): ([], [200])}
    for (subject, run), (planted, labelled) in runs.items():
        path = mne_bids.BIDSPath(subject, "01", "szMonitoring", run=f"0{run}", datatype="eeg", root=tmp_path / "bids")
        path = mne_bids.write_raw_bids(raw_with(planted), path, format="EDF", allow_preload=True, verbose="error")
        events = path.copy().update(suffix="events", extension=".tsv").fpath
        Annotations.loadEvents([(onset, onset + 20) for onset in labelled], 400).saveTsv(events)
        # The evaluator takes every table below a subject for events, so it gets a tree of those alone.
        (truth := tmp_path / "truth" / events.relative_to(path.root)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(events, truth)
    for _ in range(2):
        assert main(["predict", str(detector), str(tmp_path / "bids"), "--out", str(tmp_path / "out")]) == 0
    scores = evaluate.evaluate_dataset(tmp_path / "truth", tmp_path / "out", tmp_path / "scores.json", False)
    assert [scores["event_results"][name] for name in ("sensitivity", "precision")] == pytest.approx([2 / 3, 2 / 3])
    assert len(list((tmp_path / "out").glob("sub-*_eeg_events.tsv"))) == 4

    for out in ("bids", "truth"):
        assert main(["predict", str(detector), str(path.fpath), "--out", str(tmp_path / out)]) == 2
    assert events.read_text() == truth.read_text() and "200.00" in truth.read_text()


def test_the_place_is_that_of_the_events_in_a_published_tree(real_data):
    root = real_data("formats/bids_tiny")
    (recording,), (events,) = root.rglob("*_eeg.vhdr"), root.rglob("*_events.tsv")
    assert root / place_in_bids(recording) == root / place_in_bids(Path("elsewhere", recording.name)) == events
    assert place_in_bids(Path("chb01_03.edf")) is None


@pytest.mark.parametrize(
    ("positive", "kind", "written"),
    [("ictal", None, "sz"), ("seiz", None, "sz"), ("1", "seizure", "sz"), ("blink", None, "blink")],
)
def test_only_seizures_are_called_sz(detector, tmp_path, positive, kind, written):
    model = replace(ExportedModel.load(detector), positive=positive, event_kind=kind)
    write_events(tmp_path / "events.tsv", model, [Event(1, 2, positive, 1)], 10)
    assert pd.read_csv(tmp_path / "events.tsv", sep="\t").eventType.tolist() == [written]
