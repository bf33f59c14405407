import shutil
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from eeglight.core.errors import InputError
from eeglight.corpora.public import chbmit
from eeglight.corpora.public.chbmit import ACCESS, CORE, FULL, read_chbmit
from eeglight.corpora.recording import Span
from eeglight.io.source import Header, MemorySource
from eeglight.signals.channels import derive
from eeglight.simulation.simulate import simulate
from eeglight.simulation.waves import write_edf


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    return simulate("chbmit", tmp_path_factory.mktemp("chbmit"), seizures=3, seconds=12, seizure_s=4)


@pytest.fixture
def copy(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "copy")


def seizures(recordings):
    return Counter(r.subject for r in recordings for span in r.spans if span.label == "ictal")


def having(channels, corpus):
    return [r for r in corpus.recordings if all(derive(name, r.source.header().names) for name in channels)]


def one_file(folder, duration_s, *times):
    write_edf(folder / "chb05_06.edf", np.zeros((1, duration_s * 8)), ["FP1-F7"], 8)
    lines = [f"Seizure Start Time: {start} seconds\nSeizure End Time: {end} seconds\n" for start, end in times]
    heading = f"File Name: chb05_06.edf\nNumber of Seizures in File: {len(times)}\n"
    (folder / "chb05-summary.txt").write_text(heading + "".join(lines))
    return folder


def test_trials_are_cut_midway_between_seizures(tmp_path):
    assert read_chbmit(one_file(tmp_path, 100, (10, 20), (60, 100))).recordings[0].spans == (
        Span(0, 10, "interictal", "chb05_06#1"),
        Span(10, 20, "ictal", "chb05_06#1"),
        Span(20, 40, "interictal", "chb05_06#1"),
        Span(40, 60, "interictal", "chb05_06#2"),
        Span(60, 100, "ictal", "chb05_06#2"),
    )


def test_the_guard_is_unscored_and_never_eats_a_seizure(tmp_path):
    spans = read_chbmit(one_file(tmp_path, 100, (5, 20), (26, 40)), guard_s=10).recordings[0].spans
    assert [span[:3] for span in spans] == [
        (0, 5, None), (5, 20, "ictal"), (20, 23, None), (23, 26, None), (26, 40, "ictal"), (40, 50, None),
        (50, 100, "interictal"),
    ]  # fmt: skip


def test_seizures_beyond_a_short_file_are_reported(tmp_path):
    corpus = read_chbmit(one_file(tmp_path, 15, (10, 20), (60, 70)))
    assert corpus.recordings[0].spans[-1][:3] == (10, 15, "ictal")
    assert "cuts or loses 2 seizure(s)" in corpus.notes[-1]


def test_a_seizure_free_file_is_one_trial_and_must_be_asked_for(tmp_path):
    with pytest.raises(InputError, match=r"corpus\.files=all"):
        read_chbmit(one_file(tmp_path, 30))
    assert read_chbmit(tmp_path, files="all").recordings[0].spans == (Span(0, 30, "interictal", "chb05_06#1"),)


def test_the_core_montage_keeps_the_seizures_that_the_full_one_loses(simulated):
    corpus = read_chbmit(simulated)
    assert (corpus.channels, read_chbmit(simulated, montage="core").channels) == (FULL, CORE)
    assert seizures(having(FULL, corpus)) == {"chb01": 4, "chb12": 3, "chb17": 3}
    assert seizures(having(CORE, corpus)) == {"chb01": 4, "chb12": 4, "chb17": 4}
    assert not corpus.complete


def test_planted_seizures_lie_where_the_summaries_say(simulated):
    for recording in read_chbmit(simulated).recordings:
        channels = [derive(name, recording.source.header().names)[0][0] for name in CORE]
        spread = {label: [] for label in ("interictal", "ictal")}
        for span in recording.spans:
            spread[span.label].append(np.std(recording.source.read(channels, span.start_s, span.stop_s)))
        assert min(spread["ictal"]) > 1.3 * max(spread["interictal"])


@pytest.mark.parametrize("name", ["chb01", "chb21"])
def test_chb21_is_chb01(simulated, name):
    corpus = read_chbmit(simulated, subjects=(name,))
    assert [r.name for r in corpus.recordings] == ["chb01_02", "chb01_03", "chb01_04", "chb21_19"]
    assert ({r.subject for r in corpus.recordings}, corpus.notes) == ({"chb01"}, ())


def test_one_patients_folder_and_linked_folders_are_read(simulated, tmp_path):
    (tmp_path / "files").mkdir()
    (tmp_path / "files" / "chb17").symlink_to(simulated / "chb17")
    (tmp_path / "files" / "loop").symlink_to(tmp_path)
    assert seizures(read_chbmit(tmp_path).recordings) == {"chb17": 4}
    assert seizures(read_chbmit(simulated / "chb17").recordings) == {"chb17": 4}


def test_a_file_without_its_summary_is_never_seizure_free(copy):
    (copy / "chb12" / "chb12-summary.txt").unlink()
    shutil.copy(copy / "chb01" / "chb01_02.edf", copy / "chb01" / "chb01_77.edf")
    corpus = read_chbmit(copy, files="all")
    assert not [r for r in corpus.recordings if r.subject == "chb12" or r.name == "chb01_77"]
    assert "Skipped 5 file(s) whose seizures are unknown" in corpus.notes[0]


def test_a_partial_download_says_what_it_costs(copy):
    (copy / "chb12" / "chb12_04.edf").unlink()
    notes = read_chbmit(copy).shortfall
    assert notes[0].startswith("20 of 24 cases are missing, with 144 seizures")
    assert notes[1] == "1 file(s) are missing, with 2 seizure(s): chb12_04.edf."


def test_an_unreadable_file_costs_only_its_own_seizures(copy):
    (copy / "chb01" / "chb01_02.edf").write_bytes(b"")
    corpus = read_chbmit(copy, subjects=("chb01",))
    assert seizures(corpus.recordings) == {"chb01": 3}
    assert corpus.notes[0].startswith("Skipped chb01_02.edf, with 1 seizure(s)")


def test_wrong_input_is_refused(copy, tmp_path):
    for settings, message in [
        ({"subjects": ("chb1",)}, "Unknown CHB-MIT subject 'chb1'"),
        ({"subjects": ("chb02",)}, "no CHB-MIT recording of chb02"),
        ({"guard_s": -1}, "corpus.guard_s"),
    ]:
        with pytest.raises(InputError, match=message):
            read_chbmit(copy, **settings)
    with pytest.raises(InputError, match="holds no CHB-MIT recording"):
        read_chbmit(tmp_path / "nowhere")
    shutil.copytree(copy / "chb21", copy / "backup")
    with pytest.raises(InputError, match="twice"):
        read_chbmit(copy)


def test_the_real_sample(real_data):
    corpus = read_chbmit(real_data("chbmit_mini"))
    assert seizures(having(FULL, corpus)) == {"chb01": 7, "chb02": 3, "chb03": 7}
    assert [r.name for r in corpus.recordings[7:10]] == ["chb02_16", "chb02_16+", "chb02_19"]
    assert not corpus.complete


def test_the_whole_corpus_is_complete_until_a_file_goes(real_data, tmp_path, monkeypatch):
    """The real summaries and file names, with four hours of stand-in signal in each file."""
    metadata = real_data("chbmit_metadata")
    for summary in metadata.glob("*/*-summary.txt"):
        (tmp_path / summary.parent.name).mkdir()
        shutil.copyfile(summary, tmp_path / summary.relative_to(metadata))
    for name in (metadata / "RECORDS").read_text().split():
        (tmp_path / name).touch()
    source = MemorySource(np.zeros((1, 14_400)), Header.uniform(["FP1-F7"], 1, 14_400))
    monkeypatch.setattr(chbmit, "open_source", lambda file: source)

    corpus = read_chbmit(tmp_path, files="all")
    assert (len(corpus.recordings), len(seizures(corpus.recordings)), corpus.complete) == (686, 23, True)
    assert seizures(corpus.recordings).total() == 198
    assert all(a.stop_s == b.start_s for r in corpus.recordings for a, b in pairwise(r.spans))
    assert (2404, 2804, None) in [s[:3] for r in corpus.recordings if r.name == "chb24_21" for s in r.spans]
    assert len(corpus.notes) == 1

    (tmp_path / "chb07" / "chb07_18.edf").unlink()
    assert (read_chbmit(tmp_path).complete, read_chbmit(tmp_path, files="all").complete) == (True, False)
    (tmp_path / "chb07" / "chb07_19.edf").unlink()
    assert not read_chbmit(tmp_path).complete
    for case, published in chbmit._PUBLISHED.items():
        assert seizures(r for r in corpus.recordings if r.name.startswith(case)).total() == published


def test_the_download_takes_the_seizure_files_that_the_summaries_name(real_data):
    folder = real_data("chbmit_metadata")
    paths = (folder / "SHA256SUMS.txt").read_text().split()[1::2]

    def chosen(everything=False, subjects=None):
        return {path for path in ACCESS.remote.choose(paths, folder, everything, subjects) if path.endswith(".edf")}

    listed = set((folder / "RECORDS-WITH-SEIZURES").read_text().split())
    assert chosen() == listed - {"chb07/chb07_18.edf"} | {"chb07/chb07_19.edf"}
    assert (len(chosen()), len(chosen(everything=True))) == (141, 686)
    assert Counter(path[:5] for path in chosen(subjects=["chb01"])) == {"chb01": 7, "chb21": 4}
    assert set(ACCESS.remote.index) <= set(ACCESS.remote.choose(paths, folder, False, None))
