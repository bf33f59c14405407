import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import signal
from toys import CHANNELS, SFREQ, dataset_of, people, recording, signal_of

from eeglight.core.errors import InputError
from eeglight.corpora.corpus import Corpus
from eeglight.corpora.recording import Recording
from eeglight.data.selection import select
from eeglight.data.settings import PreprocessSettings, WindowSettings
from eeglight.data.store.mapped import Store
from eeglight.data.store.preprocess import Pipeline, preprocess
from eeglight.data.windows.batches import batches as batches_of
from eeglight.data.windows.cutting import cut
from eeglight.data.windows.readers import SignalReader, reader_for
from eeglight.signals.input_spec import Features

SECOND = WindowSettings(seconds=1)


@pytest.fixture(autouse=True)
def _own_store(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGLIGHT_CACHE", str(tmp_path))


def processed(made, pipeline, extent=None):
    return np.concatenate(list(preprocess(made.source, pipeline, extent)), axis=1)


def noise(seconds, sfreq=SFREQ, channels=CHANNELS):
    values = 30 * np.random.default_rng(0).standard_normal((len(channels), round(seconds * sfreq)))
    return recording("r", "p", values, [(0, seconds, "a")], channels, sfreq)


def test_filtering_matches_scipy_away_from_the_ends():
    made = noise(200, 256)
    ours = processed(made, Pipeline(CHANNELS, 256, highpass=0.5, lowpass=70, order=5))
    theirs = signal.sosfiltfilt(signal.butter(5, (0.5, 70), "bandpass", fs=256, output="sos"), signal_of(made))
    np.testing.assert_allclose(ours[:, 6000:-6000], theirs[:, 6000:-6000], atol=1e-3)


@pytest.mark.parametrize(("sfreq", "target"), [(256, 256), (500, 128), (173.61, 100), (100, 250)])
def test_chunk_borders_leave_no_trace(monkeypatch, sfreq, target):
    made, pipeline = noise(60, sfreq), Pipeline(CHANNELS, target, "average", 1, 40, 30)
    whole = processed(made, pipeline)
    monkeypatch.setattr("eeglight.data.store.preprocess._CHUNK_SAMPLES", 1777)
    np.testing.assert_allclose(processed(made, pipeline), whole, atol=1e-3)
    np.testing.assert_allclose(processed(made, pipeline, (20, 30)), whole[:, 20 * target : 30 * target], atol=1e-3)


@pytest.mark.parametrize(("sfreq", "target"), [(256, 256), (500, 128), (100, 250)])
def test_joined_recordings_come_out_as_each_would_alone(monkeypatch, sfreq, target):
    monkeypatch.setattr("eeglight.data.store.preprocess._CHUNK_SAMPLES", 1777)
    info, pipeline = mne.create_info(list(CHANNELS), sfreq, "eeg"), Pipeline(CHANNELS, target, None, 0.5, 45)
    parts = [(20, 0), (1, 5000), (9, -5000)]
    raws = [mne.io.RawArray((signal_of(noise(s, sfreq)) + step) / 1e6, info, verbose=False) for s, step in parts]
    alone = np.hstack([processed(Recording.from_raw(raw, subject="p", label="a"), pipeline) for raw in raws])

    joined = Recording.from_raw(mne.concatenate_raws(raws), subject="p", label="a")
    np.testing.assert_allclose(processed(joined, pipeline), alone, atol=1e-2)
    np.testing.assert_allclose(processed(joined, pipeline, (18, 25)), alone[:, 18 * target : 25 * target], atol=1e-2)


@pytest.mark.parametrize("sfreq", [512 / 2.00001, 512 / 1.99999])
def test_a_long_recording_at_a_rate_just_off_a_whole_number_is_read_to_its_end(sfreq):
    ours = processed(noise(7200, sfreq, CHANNELS[:1]), Pipeline(CHANNELS[:1], 128))
    assert ours.shape[1] == pytest.approx(7200 * 128, abs=1) and np.isfinite(ours).all()


def test_resampling_keeps_a_rhythm_and_an_offset_and_drops_what_would_alias():
    time = np.arange(5000) / 500
    values = np.tile(4000 + 10 * np.sin(2 * np.pi * 7 * time) + 10 * np.sin(2 * np.pi * 110 * time), (3, 1))
    ours = processed(recording("r", "p", values, [], sfreq=500), Pipeline(CHANNELS, 128))[0]
    np.testing.assert_allclose(
        ours[50:-50], (4000 + 10 * np.sin(2 * np.pi * 7 * np.arange(1280) / 128))[50:-50], atol=0.1
    )


def test_pairs_are_derived_and_references_subtracted():
    made = noise(2, channels=("EEG T3-REF", "EEG F7-REF", "EEG A1-REF"))
    t7, f7, a1 = signal_of(made)
    np.testing.assert_allclose(processed(made, Pipeline(("F7-T7",), SFREQ))[0], f7 - t7, atol=1e-4)
    np.testing.assert_allclose(processed(made, Pipeline(("T7",), SFREQ, "A1"))[0], t7 - a1, atol=1e-4)


def test_a_recording_without_a_channel_is_skipped_and_its_cost_stated():
    lacking = recording("lacking", "p", np.zeros((2, 640)), [(0, 2, "b"), (4, 6, "b")], CHANNELS[:2])
    corpus = Corpus([*people(2), lacking], ("a", "b"), channels=CHANNELS, event="seizure")
    selection = select(corpus, PreprocessSettings(), "b")
    assert selection.skipped == ({"recording": "lacking", "reason": "lacks C4", "positive_spans": 2},)
    assert "2 seizures" in selection.notes[0]
    with pytest.raises(InputError, match="lacking lacks the channels C4"):
        select(corpus, PreprocessSettings(missing="error"), "b")


def test_a_batch_holds_the_samples_of_its_windows():
    made = people(3)
    made[1] = replace(made[1], extent=(5, 12))
    dataset = dataset_of(made)
    windows = cut(dataset, WindowSettings(seconds=1, overlap=0.5))[::-3]
    expected = [
        signal_of(made[r])[[2, 0], s : s + SFREQ] for r, s in zip(windows.recording, windows.start, strict=True)
    ]
    np.testing.assert_array_equal(SignalReader(dataset, ["C4", "C3"])(windows), expected)


def test_the_subject_zscore_pools_a_subjects_recordings():
    first, second = (signal_of(made) for made in people(2))
    made = [recording("1", "p", first + 50, [(0, 16, "a")]), recording("2", "p", 9 * second[:, :512], [(0, 8, "b")])]
    dataset = dataset_of(made, zscore="subject")
    batch = SignalReader(dataset)(cut(dataset, SECOND))
    np.testing.assert_allclose([batch.mean(axis=(0, 2)), batch.std(axis=(0, 2))], [[0] * 3, [1] * 3], atol=1e-4)


def test_a_truncated_store_is_rebuilt_even_after_it_has_grown_again():
    made = people(4)
    before = dataset_of(made[:2])
    path = before.store.folder / "signal.f32"
    os.truncate(path, path.stat().st_size - 100)
    dataset_of(made[2:])
    with pytest.raises(InputError, match="cut short"):
        SignalReader(before)(cut(before, SECOND))
    after = dataset_of(made[:2])
    assert after.entries[0] == before.entries[0] and after.entries[1].offset != before.entries[1].offset
    np.testing.assert_array_equal(SignalReader(after)(cut(after, SECOND))[-1], signal_of(made[1])[:, -SFREQ:])


def test_writers_can_share_a_store():
    made = people(6)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(Store(Pipeline(CHANNELS, SFREQ)).prepare, made * 3))
    dataset = dataset_of(made)
    whole = SignalReader(dataset)(cut(dataset, WindowSettings(seconds=8))[::2])
    np.testing.assert_array_equal(whole, [signal_of(one)[:, : 8 * SFREQ] for one in made])


def peaks(windows, sfreq):
    return windows.max(axis=-1)


def test_features_are_cached_and_a_cut_cache_is_computed_again():
    dataset = dataset_of(people(2))
    windows = cut(dataset, SECOND)[5:9]
    reader_for(dataset, SECOND, Features(peaks))
    (path,) = dataset.store.folder.glob("features/*.npy")
    written = path.stat().st_mtime_ns
    reader_for(dataset, SECOND, Features(peaks))
    assert path.stat().st_mtime_ns == written
    os.truncate(path, path.stat().st_size - 8)
    read = reader_for(dataset, SECOND, Features(peaks))
    np.testing.assert_array_equal(read(windows), SignalReader(dataset)(windows).max(axis=-1))


def numbered_batches(windows, **options):
    """Batches whose input is the window's own number."""

    def read(rows):
        return rows.index[:, None, None].astype(np.float32)

    return batches_of(read, windows, 8, **options)


def seen(batches):
    return [int(x) for inputs, labels in batches for x in inputs[labels >= 0].flatten()]


def test_balanced_epochs_are_fresh_draws_that_ranks_share_out():
    windows = cut(dataset_of([recording("r", "p", np.zeros((3, 3200)), [(0, 43, "a"), (43, 50, "b")])]), SECOND)
    alone = numbered_batches(windows, seed=1, balance=True)
    first, second = seen(alone), seen(alone)
    assert np.bincount(windows.label[first]).tolist() == [7, 7] and set(first) != set(second)
    ranks = [numbered_batches(windows, seed=1, balance=True, shard=(rank, 3)) for rank in range(3)]
    assert sorted(number for batches in ranks for number in seen(batches)) == sorted(first)


def test_ranks_evaluate_each_window_once_in_equally_many_batches():
    windows = cut(dataset_of(people(2)), SECOND)[:17]
    ranks = [numbered_batches(windows, shard=(rank, 2)) for rank in range(2)]
    assert sorted(seen(ranks[0]) + seen(ranks[1])) == list(range(17))
    assert len(list(ranks[0])) == len(list(ranks[1])) == len(ranks[0])
