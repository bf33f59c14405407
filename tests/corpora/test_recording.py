import mne
import numpy as np
import pytest

from eeglight import Recording
from eeglight.core.errors import InputError
from eeglight.core.registry import Choice
from eeglight.data.reading import read_corpus
from eeglight.simulation.waves import write_edf

NAMES = ["Cz", "Pz", "ECG"]
MICROVOLTS = np.random.default_rng(0).normal(0, 20, (3, 3000))


@pytest.fixture(autouse=True)
def _quiet_mne():
    with mne.use_log_level("error"):
        yield


@pytest.fixture
def raw():
    return mne.io.RawArray(MICROVOLTS * 1e-6, mne.create_info(NAMES, 100, "eeg"), first_samp=500)


def trials(recordings):
    """The places of the recordings that no split can separate."""
    groups = {}
    for place, recording in enumerate(read_corpus(Choice("manifest"), recordings).recordings):
        groups.setdefault((recording.subject, recording.spans[0].trial or place), []).append(place)
    return sorted(groups.values())


def test_every_constructor_gives_microvolts_and_knows_the_ecg(raw, tmp_path):
    write_edf(tmp_path / "x.edf", MICROVOLTS, NAMES, 100)
    for recording in (
        Recording.from_file(tmp_path / "x.edf", subject=7, label=1),
        Recording.from_raw(raw, subject="7", label=1.0),
        Recording.from_array(MICROVOLTS / 1000, sfreq=100, unit="mV", channels=NAMES, subject=np.int64(7), label="1"),
        *Recording.from_arrays(raw.get_data()[None], [1], subjects=[7.0], sfreq=100, unit="V", channels=NAMES),
        *Recording.from_epochs(mne.EpochsArray(raw.get_data()[None], raw.info), subject=7),
    ):
        np.testing.assert_allclose(recording.source.read([0, 1, 2], 0, 30), MICROVOLTS, atol=0.01)
        assert [channel.is_eeg for channel in recording.source.header().channels] == [True, True, False]
        assert (recording.subject, recording.spans) == ("7", ((0, 30, "1", None),))


def test_a_raw_is_copied_and_keyed_by_its_samples(raw):
    before = Recording.from_raw(raw, subject=1, label="a").source
    raw.apply_function(np.negative)
    assert before.read([0], 0, 1)[0][0] == pytest.approx(MICROVOLTS[0, 0])
    assert before.signature() != Recording.from_raw(raw, subject=1, label="a").source.signature()


def test_events_count_from_the_first_sample_and_avoid_bad_stretches(raw):
    raw.set_annotations(mne.Annotations([2, 4, 12, 14], [6, 1, 4, 3], ["T1", "BAD_blink", "T1", "boundary"]))
    spans = Recording.from_raw(raw, subject=1, events={"T1": "left"}).spans
    assert [span[:2] for span in spans] == [(2, 4), (5, 8), (12, 14), (14, 16)]
    assert spans[0].trial == spans[1].trial != spans[2].trial == spans[3].trial


@pytest.mark.parametrize("change", [lambda e: e, lambda e: e.resample(20), lambda e: e.decimate(4)])
def test_epochs_that_overlapped_stay_together(raw, change):
    events = np.array([[600, 0, 1], [750, 0, 2], [900, 0, 1], [1500, 0, 2], [2000, 0, 1]])
    epochs = change(mne.Epochs(raw, events, {"a": 1, "b": 2}, tmin=-0.5, tmax=1.49, preload=True))
    assert trials(Recording.from_epochs(epochs, subject=1)) == [[0, 1, 2], [3], [4]]
    by_class = [*Recording.from_epochs(epochs["a"], subject=1), *Recording.from_epochs(epochs["b"], subject=1)]
    assert trials(by_class) == [[0, 1, 3], [2], [4]]


def test_labels_follow_their_epochs_when_some_are_dropped(raw):
    epochs = mne.Epochs(raw, np.array([[501, 0, 1], [900, 0, 1], [1500, 0, 1]]), tmin=-0.5, tmax=1)
    assert [r.spans[0].label for r in Recording.from_epochs(epochs, subject=1, labels=["x", "y", "z"])] == ["y", "z"]


def test_sliding_windows_are_recognised_in_any_order():
    windows = np.stack([MICROVOLTS[:, start : start + 200] for start in (100, 1000, 0, 1200, 250, 2000)])
    windows[[1, 5], :, :50] = 0
    recordings = Recording.from_arrays(windows, [0, 1] * 3, subjects=[1] * 6, sfreq=100, unit="uV")
    assert trials(recordings) == [[0, 2, 4], [1], [3], [5]]


def test_overlapping_crops_of_one_file_stay_together(raw, tmp_path):
    raw.save(tmp_path / "x_raw.fif")
    raw = mne.io.read_raw_fif(tmp_path / "x_raw.fif")
    crops = [Recording.from_raw(raw.copy().crop(start, start + 9), subject=1, label=start) for start in (0, 5, 20)]
    assert trials(crops) == [[0, 1], [2]] and len({crop.session for crop in crops}) == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"signal": MICROVOLTS.T}, "Transpose"),
        ({"channels": ["Cz"]}, "1 channel names"),
        ({"unit": "tesla"}, "must be 'V', 'mV' or 'uV'"),
        ({"sfreq": 0}, "sampling rate"),
        ({"subject": float("nan")}, "subject is missing"),
        ({"label": "a"}, "one of label=, spans= and events="),
        ({"lable": "a"}, "Did you mean 'label'"),
        ({"spans": [(0, 3000, "a")]}, "not samples"),
    ],
)
def test_wrong_arguments_are_explained(change, words):
    arguments = {"signal": MICROVOLTS, "sfreq": 100, "unit": "uV", "subject": 1, "spans": [(0, 1, "a")]}
    with pytest.raises(InputError, match=words):
        Recording.from_array(**arguments | change)


def test_each_trial_needs_a_subject():
    with pytest.raises(InputError, match="subjects must hold one value for each of the 3 trials"):
        Recording.from_arrays(MICROVOLTS[:, None], [0, 1, 0], subjects=[1], sfreq=100, unit="uV")


@pytest.mark.parametrize("name", ["x.edf", "x.bdf", "x_raw.fif"])
def test_bad_stretches_joins_and_padding_are_avoided_in_every_format(tmp_path, name):
    parts = [mne.io.RawArray(MICROVOLTS[:, :n] * 1e-6, mne.create_info(NAMES, 100, "eeg")) for n in (1000, 1050)]
    raw = mne.concatenate_raws(parts)
    raw.annotations.append(3, 2, "BAD_blink")
    (raw.save if name.endswith("fif") else raw.export)(tmp_path / name)
    spans = Recording.from_file(tmp_path / name, subject=1, label="a").spans
    assert [span[:2] for span in spans] == [(0, 3), (5, 10), (10, 20.5)]
    spans = Recording.from_file(tmp_path / name, subject=1, events={"BAD_blink": "blink"}, background="clean").spans
    assert [span[:3] for span in spans] == [(0, 3, "clean"), (3, 5, "blink"), (5, 10, "clean"), (10, 20.5, "clean")]


@pytest.mark.parametrize(("event", "background"), [(1, 0), (np.int64(0), 1)])
def test_events_and_their_classes_can_be_numbers(raw, event, background):
    raw.set_annotations(mne.Annotations([2], [0], ["7.0"]))
    labels = {"events": {7: event}, "event_window": np.array([0, 3]), "background": background}
    spans = Recording.from_raw(raw, subject=1, **labels).spans
    assert [span[:3] for span in spans] == [(0, 2, str(background)), (2, 5, str(event)), (5, 30, str(background))]


def test_concatenated_epoch_arrays_do_not_seem_to_overlap(raw):
    signals = MICROVOLTS.reshape(3, 2, 3, 500).transpose(1, 2, 0, 3) * 1e-6
    epochs = mne.concatenate_epochs([mne.EpochsArray(part, raw.info) for part in signals])
    assert len(trials(Recording.from_epochs(epochs, subject=1, labels=[0, 1] * 3))) == 6


def test_a_subject_whose_epochs_were_all_dropped_is_not_lost_silently(raw):
    with pytest.raises(InputError, match="subject 4 were dropped"):
        Recording.from_epochs(mne.Epochs(raw, np.array([[900, 0, 1]]), reject={"eeg": 1e-9}), subject=4)


def test_a_biosemi_raw_has_the_codes_of_its_file():
    status = np.zeros((1, 3000))
    status[0, :300] = 1 << 16
    status[0, [100, 500]] += 1
    raw = mne.io.RawArray(status, mne.create_info(["Status"], 100, "stim"))
    assert Recording.from_raw(raw, subject=1, label="a").source.annotations() == [(1, 0, "1"), (5, 0, "1")]


def test_intracranial_contacts_are_eeg_whatever_their_names():
    raw = mne.io.RawArray(MICROVOLTS * 1e-6, mne.create_info(["A1", "F1", "LH1"], 100, "seeg"))
    assert all(channel.is_eeg for channel in Recording.from_raw(raw, subject=1, label="a").source.header().channels)


def test_unknown_names_that_are_left_out_are_reported():
    signals, names = np.random.default_rng(0).normal(size=(2, 5, 200)), ["EEG-Fz", "EEG-0", "EEG-1", "A1", "EOG-left"]
    recordings = Recording.from_arrays(signals, [0, 1], subjects=[1, 2], sfreq=100, unit="uV", channels=names)
    (note,) = read_corpus(Choice("manifest"), recordings).notes
    assert note.endswith("names them: EEG-0, EEG-1.")
