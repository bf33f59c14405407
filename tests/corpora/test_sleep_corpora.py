import os
import shutil
from collections import Counter

import edfio
import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from eeglight.core.errors import InputError
from eeglight.corpora.corpus import access_to
from eeglight.corpora.public import isruc, mass, sleep_edf
from eeglight.corpora.sidecars.hypnogram import annotated_epochs
from eeglight.signals.channels import derive
from eeglight.simulation.simulate import simulate

MEANING = {"W": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "R": "REM", "?": None}
PEAK_HZ = {"W": 10, "N1": 6.5, "N2": 13.5, "N3": 1.2, "REM": 3.5}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    root = tmp_path_factory.mktemp("nights")
    for corpus, subjects in {"isruc": 3, "mass": 2, "sleep_edf": 2}.items():
        simulate(corpus, root / corpus, subjects=subjects, epochs=24)
    return root


def linked_copy(folder, to):
    return shutil.copytree(folder, to, copy_function=os.symlink)


def epochs_of(recording):
    return [
        (span.start_s + 30 * i, span.label)
        for span in recording.spans
        for i in range(round((span.stop_s - span.start_s) / 30))
    ]


def signal_of(recording, channel, start_s, stop_s):
    terms = derive(channel, recording.source.header().names)
    return sum(sign * recording.source.read([index], start_s, stop_s)[0] for index, sign in terms)


def write_scores(path, *scores):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*score) for score in scores]).write(path)
    return path


@pytest.fixture
def real_night(real_data, tmp_path):
    """SC4001's hypnogram, with the first five minutes of its signal."""
    shutil.copyfile(real_data("formats/SC4001EC-Hypnogram.edf"), tmp_path / "SC4001EC-Hypnogram.edf")
    shutil.copyfile(real_data("formats/short_psg.edf"), tmp_path / "SC4001E0-PSG.edf")
    return tmp_path


def test_real_hypnogram_agrees_with_pyedflib(real_night):
    with (real_night / "SC4001E0-PSG.edf").open("r+b") as psg:  # zeros stand in for the rest of the 22 hours
        psg.seek(236)
        psg.write(b"2650    ")
        psg.truncate(2048 + 2650 * 2 * (3 * 3000 + 4 * 30))
    with pyedflib.EdfReader(str(real_night / "SC4001EC-Hypnogram.edf")) as reader:
        onsets, durations, texts = reader.readAnnotations()
    stages = [MEANING[text[-1]] for text in np.repeat(texts, (durations / 30).astype(int))]
    expected = [(onsets[0] + 30 * i, stage) for i, stage in enumerate(stages) if stage]
    asleep = [i for i, (_, stage) in enumerate(expected) if stage != "W"]

    (whole,) = sleep_edf.read(real_night, wake_minutes=None).recordings
    (trimmed,) = sleep_edf.read(real_night).recordings

    assert epochs_of(whole) == expected
    assert epochs_of(trimmed) == expected[asleep[0] - 60 : asleep[-1] + 61]
    assert Counter(stage for _, stage in epochs_of(trimmed)) == {"W": 188, "N1": 58, "N2": 250, "N3": 220, "REM": 125}
    assert trimmed.extent == (30630 - 1800, 52260 + 1800)


def test_real_psg_loads_at_its_own_rates(real_night):
    corpus = sleep_edf.read(real_night)
    source = corpus.recordings[0].source
    assert [channel.sfreq for channel in source.header().channels] == [100] * 3 + [1] * 4
    with pyedflib.EdfReader(str(real_night / "SC4001E0-PSG.edf")) as reader:
        for index, values in enumerate(source.read(range(7), 0, 300)):
            np.testing.assert_allclose(values, reader.readSignal(index), atol=1e-3)
    assert "cut-off download" in corpus.notes[0]
    assert corpus.recordings[0].extent == (0, 300)


@pytest.mark.parametrize(
    ("name", "read"),
    [("isruc", isruc.read), ("mass", mass.read), ("sleep_edf", lambda path: sleep_edf.read(path, study="both"))],
)
def test_each_epoch_holds_its_stages_rhythm_from_end_to_end(simulated, name, read):
    corpus = read(simulated / name)
    assert not corpus.complete
    for recording in corpus.recordings:
        start_s, stop_s = recording.extent
        signal = signal_of(recording, corpus.channels[-1], start_s, stop_s)
        sfreq = round(len(signal) / (stop_s - start_s))
        assert {stage for _, stage in epochs_of(recording)} >= set(corpus.classes)
        for onset, stage in epochs_of(recording):
            for offset in (0, 24) if stage else ():
                part = signal[round((onset - start_s + offset) * sfreq) :][: 6 * sfreq]
                frequencies, power = welch(part, sfreq, nperseg=2 * sfreq)
                assert frequencies[(power * frequencies).argmax()] == pytest.approx(PEAK_HZ[stage], abs=1.1)


def test_sleep_edf_people_trimming_and_gaps(simulated):
    corpus = sleep_edf.read(simulated / "sleep_edf", study="both", wake_minutes=1)
    assert [r.subject for r in corpus.recordings] == ["SC00", "SC00", "SC01", "SC01", "ST01", "ST01"]
    cassette, telemetry = corpus.recordings[0], corpus.recordings[-1]
    assert cassette.extent == (4 * 30, 32 * 30)
    assert dict(epochs_of(cassette))[18 * 30] is None
    assert 18 * 30 not in dict(epochs_of(telemetry))
    assert corpus.notes == ()
    assert len(sleep_edf.read(simulated / "sleep_edf").recordings) == 4


def test_a_night_without_its_hypnogram_is_reported(simulated, tmp_path):
    folder = linked_copy(simulated / "sleep_edf", tmp_path / "copy")
    next(folder.rglob("SC4012*Hypnogram.edf")).unlink()
    assert sleep_edf.read(folder).notes == ("Nights left out: SC4012 (no hypnogram).",)


def test_sleep_edf_download_choice(tmp_path):
    paths = ["RECORDS", "sleep-cassette/SC4011E0-PSG.edf", "sleep-cassette/SC4022EJ-Hypnogram.edf"]
    paths += ["sleep-telemetry/ST7011J0-PSG.edf"]
    choose = access_to("sleep_edf").remote.choose
    assert choose(paths, tmp_path, False, ()) == paths[1:3]
    assert choose(paths, tmp_path, True, ()) == paths
    assert choose(paths, tmp_path, False, ["ST01"]) == paths[3:]
    with pytest.raises(InputError, match="SC01, SC02, ST01"):
        choose(paths, tmp_path, False, ["1"])


def test_isruc_subgroups_keep_their_people_apart(simulated):
    corpus = isruc.read(simulated / "isruc")
    assert [r.subject for r in corpus.recordings] == ["I-001", "I-002", "I-003", "II-001", "II-001", "III-001"]
    assert [len(epochs_of(r)) for r in corpus.recordings] == [24] * 6
    assert all(derive("LOC-A2", r.source.header().names) for r in corpus.recordings)
    assert [r.name for r in isruc.read(simulated / "isruc/subgroupII").recordings] == ["II-001-1", "II-001-2"]
    with pytest.raises(InputError, match=r"corpus.subgroups=\[2\]"):
        isruc.read(simulated / "isruc/subgroupII", subgroups=(1,))


def test_isruc_people_of_subgroup_two_are_also_in_subgroup_one(simulated, tmp_path):
    folder = linked_copy(simulated / "isruc", tmp_path / "copy")
    for name in ("3.rec", "3_1.txt"):
        (folder / "subgroupI/3" / name).rename(folder / "subgroupI/3" / name.replace("3", "7"))
    corpus = isruc.read(folder)
    assert [r.name for r in corpus.recordings if r.subject == "I-007"] == ["I-007", "II-001-1", "II-001-2"]
    assert "II-001 is I-007" in corpus.notes[-1]


def test_isruc_two_nights_are_one_person_in_an_unnamed_folder(simulated, tmp_path):
    corpus = isruc.read(linked_copy(simulated / "isruc/subgroupII", tmp_path / "nights"))
    assert [r.subject for r in corpus.recordings] == ["II-001", "II-001"]
    assert "name no subgroup" in corpus.notes[0]


@pytest.mark.parametrize("scorer", [1, 2])
def test_isruc_scorers(simulated, scorer):
    codes = np.loadtxt(simulated / f"isruc/subgroupI/1/1_{scorer}.txt", dtype=int)
    recording = isruc.read(simulated / "isruc", scorer=scorer).recordings[0]
    assert [stage for _, stage in epochs_of(recording)] == [["W", "N1", "N2", "N3", "", "REM"][c] for c in codes]


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("subgroupI/1/1_1.txt", b"0\n\n4\n", "line 3: '4' is not a stage"),
        ("ExtractedChannels/subgroupIII-Extractedchannels/subject1.mat", b"<html>", "cannot be read as a MATLAB"),
        ("subgroupI/2/1.rec", b"", "I-001 is there twice"),
    ],
)
def test_isruc_refuses_wrong_files(simulated, tmp_path, file, content, message):
    folder = linked_copy(simulated / "isruc", tmp_path / "copy")
    (folder / file).unlink(missing_ok=True)
    (folder / file).write_bytes(content)
    with pytest.raises(InputError, match=message):
        isruc.read(folder)


def test_isruc_leaves_out_a_mat_file_with_another_nights_hypnogram(simulated, tmp_path):
    folder = linked_copy(simulated / "isruc", tmp_path / "copy")
    (folder / "subgroupIII/1/1_1.txt").unlink()
    (folder / "subgroupIII/1/1_1.txt").write_text("2\n" * 70)
    assert "III-001 (subject1.mat has 24 epochs, and its hypnogram implies 40)" in isruc.read(folder).notes[0]


@given(
    start=st.floats(0.1, 60),
    bouts=st.lists(
        st.tuples(st.sampled_from(list(MEANING)), st.integers(1, 4), st.sampled_from([0, 7, 30])), min_size=1
    ),
    jitter=st.floats(-0.01, 0.01),
)
def test_annotations_become_their_epochs(tmp_path_factory, start, bouts, jitter):
    scores, expected = [(3.0, 1.0, "Lights off")], []
    for code, count, gap in bouts:
        scores.append((round(start, 2), round(30 * count + jitter, 3), f"Sleep stage {code}"))
        expected += [(pytest.approx(start + 30 * i, abs=0.02), MEANING[code]) for i in range(count)]
        start += 30 * count + gap
    epochs = annotated_epochs(write_scores(tmp_path_factory.mktemp("scores") / "h.edf", *scores))
    assert [(epoch.start_s, epoch.label) for epoch in epochs] == expected


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        ([(0, 60, "Sleep stage W"), (30, 30, "Sleep stage 1")], "at 30 s twice"),
        ([(0, 20, "Sleep stage W"), (20, 20, "Sleep stage 1")], "lasts 30 s"),
        ([(0, 30, "Sleep stage X")], "unknown score 'Sleep stage X'"),
    ],
)
def test_refuses_hypnograms_that_it_would_misread(tmp_path, scores, message):
    with pytest.raises(InputError, match=message):
        annotated_epochs(write_scores(tmp_path / "h.edf", *scores))
