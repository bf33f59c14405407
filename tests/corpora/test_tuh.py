import shutil
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglight.core.errors import InputError
from eeglight.corpora.public.tuh import read_tuab, read_tuar, read_tusz
from eeglight.corpora.sidecars import tuh_index
from eeglight.corpora.sidecars.tuh_labels import read_events, read_table, to_spans
from eeglight.io.opening import open_source
from eeglight.simulation.simulate import simulate
from eeglight.simulation.waves import write_edf

HEADER = "# version = csv_v1.0.0\n#\nchannel,start_time,stop_time,label,confidence\n"
LBL = """version = lbl_v1.0.0

montage = 0, FP1-F7: EEG FP1-REF -- EEG F7-REF
number_of_levels = 1
level[0] = 1
symbols[0] = {0: '(null)', 1: 'bckg', 2: 'fnsz'}
label = {0, 0, 0.0000, 4.5000, 0, [0.0, 1.0, 0.0]};
label = {0, 0, 4.5000, 9.0000, 0, [0.0, 0.0, 1.0]};
label = {0, 0, 6.0000, 11.0000, 1, [0.0, 0.1, 0.9]};
"""


def spans(recording):
    return [span[:3] for span in recording.spans]


def write(folder, name="aaaaaaab_s001_t000", seconds=30, **labels):
    write_edf(folder / f"{name}.edf", np.ones((1, seconds * 10)), ["EEG FP1-REF"], 10)
    for suffix, text in labels.items():
        (folder / f"{name}.{suffix}").write_text(text)
    return folder


@pytest.mark.parametrize(("release", "patient"), [("v2", "00000000"), ("v3", "aaaaaaaa")])
def test_tuab_takes_labels_from_folders_and_patients_from_names(tmp_path, release, patient):
    corpus = read_tuab(simulate("tuab", tmp_path, people=1, release=release))
    assert [(r.subject, r.partition, r.extent, *spans(r)) for r in corpus.recordings] == [
        (patient, "train", (60, 120), (60, 120, "abnormal")),
        (patient, "train", (60, 120), (60, 120, "normal")),
    ]
    assert len({r.session for r in corpus.recordings}) == 2
    assert not corpus.complete
    assert spans(read_tuab(tmp_path, start_s=0, seconds=None).recordings[0]) == [(0, 121, "abnormal")]


def test_tuab_reports_short_unlabelled_and_damaged_files(tmp_path):
    write(tmp_path / "eval" / "normal", "aaaaaaaa_s001_t000", 90)
    write(tmp_path / "eval" / "normal", "aaaaaaab_s001_t000", 30)
    write(tmp_path, "aaaaaaac_s001_t000", 90)
    (tmp_path / "aaaaaaad_s001_t000.edf").touch()
    corpus = read_tuab(tmp_path)
    assert [(r.partition, *spans(r)) for r in corpus.recordings] == [("test", (60, 90, "normal"))]
    assert all(name in " ".join(corpus.notes) for name in ("aaaaaaab", "aaaaaaac", "aaaaaaad"))


@pytest.mark.parametrize("release", ["v1", "v2", "v3"])
def test_every_tuar_release_gives_the_same_spans(tmp_path, release):
    corpus = read_tuar(simulate("tuar", tmp_path, people=1, release=release))
    edges = (0, 9.5, 18.25, 27, 36, 54, 64)
    assert spans(*corpus.recordings) == list(zip(edges, edges[1:], ["clean", "artefact"] * 3, strict=False))
    assert not corpus.notes


def test_tuar_does_not_take_unannotated_time_for_clean(tmp_path):
    write(tmp_path, tse="version = tse_v1.0.0\n\n0 5 bckg 1.0\n5 8 elpp 1.0\n8 12 null 1.0\n12 20 what 1.0\n")
    corpus = read_tuar(tmp_path)
    assert spans(*corpus.recordings) == [(0, 5, "clean"), (5, 8, "artefact")]
    assert "what" in corpus.notes[0]
    assert "corpus.unannotated" in corpus.notes[1]
    assert spans(*read_tuar(tmp_path, unannotated="clean").recordings)[2:] == [(8, 12, "clean"), (20, 30, "clean")]


@pytest.mark.parametrize(("release", "removed"), [("v1", None), ("v1", "*.tse*"), ("v2", None), ("v2", "*.csv_bi")])
def test_every_tusz_label_format_gives_the_same_spans(tmp_path, release, removed):
    simulate("tusz", tmp_path, people=1, release=release)
    for file in tmp_path.rglob(removed or "nothing"):
        file.unlink()
    (typed,) = read_tusz(tmp_path).recordings
    assert spans(typed) == [(5.5, 22, "focal"), (28, 45, "focal"), (50, 59, "generalised")]
    assert typed.extent == (5.5, 59)
    with_seizures, without = read_tusz(tmp_path, task="detection").recordings
    assert [span[:2] for span in spans(with_seizures)[1::2]] == [span[:2] for span in spans(typed)]
    assert [span.label for span in with_seizures.spans] == ["background", "seizure"] * 3 + ["background"]
    assert spans(without) == [(0, 64, "background")]


def test_tusz_leaves_out_other_types_and_disagreeing_channels(tmp_path):
    write(tmp_path, csv=HEADER + "A,1,8,fnsz,1\nB,3,10,fnsz,1\nC,9,14,gnsz,1\nA,20,25,cpsz,1\n")
    assert spans(*read_tusz(tmp_path).recordings) == [(1, 9, "focal"), (10, 14, "generalised")]


def test_official_partitions_and_references(tmp_path):
    for role, letter in (("train", "a"), ("dev", "b"), ("eval", "c")):
        write(tmp_path / role, f"aaaaaaa{letter}_s001_t000", csv=HEADER + "A,1,8,fnsz,1\n")
    assert [r.partition for r in read_tusz(tmp_path).recordings] == ["train", "val", "test"]
    shutil.rmtree(tmp_path / "eval")
    assert [r.partition for r in read_tusz(tmp_path).recordings] == ["train", "test"]
    write_edf(tmp_path / "train" / "aaaaaaaa_s001_t000.edf", np.ones((1, 300)), ["EEG FP1-LE"], 10)
    chosen = {name: read_tusz(tmp_path, reference=name).recordings for name in ("average", "linked_ears", "any")}
    assert [[r.subject[-1] for r in recordings] for recordings in chosen.values()] == [["b"], ["a"], ["a", "b"]]


@pytest.mark.parametrize("labels", [{}, {"csv": ""}, {"csv": HEADER + "A,1,8"}, {"csv": HEADER + "A,nan,8,fnsz,1"}])
def test_a_file_without_readable_labels_is_never_background(tmp_path, labels):
    write(write(tmp_path, "aaaaaaaa_s001_t000", csv=HEADER), **labels)
    corpus = read_tusz(tmp_path, task="detection")
    assert [r.subject for r in corpus.recordings] == ["aaaaaaaa"]
    assert "aaaaaaab" in corpus.notes[0]


@pytest.mark.parametrize("read", [read_tuab, read_tuar, read_tusz])
def test_wrong_folders_are_refused(tmp_path, read):
    with pytest.raises(InputError, match="no TUH recording"):
        read(tmp_path)
    with pytest.raises(InputError, match="All files"):
        read(write(tmp_path))
    with pytest.raises(InputError, match="one release"):
        read(write(tmp_path, "00000001_s001_t000"))


def test_a_recording_under_two_montages_counts_once(tmp_path):
    for montage, seconds in (("01_tcp_ar", 30), ("03_tcp_ar_a", 31)):
        write(tmp_path / "eval/aaaaaaab/s001_2015" / montage, seconds=seconds, csv=HEADER + "A,1,8,fnsz,1\n")
    corpus = read_tusz(tmp_path)
    assert [r.source.header().duration_s for r in corpus.recordings] == [31]
    assert "01_tcp_ar/aaaaaaab_s001_t000.edf" in corpus.notes[0]
    shutil.copytree(tmp_path / "eval", tmp_path / "copy")
    with pytest.raises(InputError, match="is there twice"):
        read_tusz(tmp_path)


def test_the_index_opens_only_what_changed(tmp_path, monkeypatch):
    for name in ("aaaaaaaa_s001_t000", "aaaaaaab_s001_t000"):
        write(tmp_path, name, csv=HEADER + "A,1,8,fnsz,1\n")
    first, opened = read_tusz(tmp_path).recordings, []
    monkeypatch.setattr(tuh_index, "open_source", lambda path: opened.append(path.stem) or open_source(path))
    (tmp_path / "aaaaaaab_s001_t000.csv").write_text(HEADER + "A,2,18,gnsz,1\n")
    kept, changed = read_tusz(tmp_path).recordings
    assert opened == [changed.name]
    assert (kept.spans, kept.source.header()) == (first[0].spans, first[0].source.header())
    assert spans(changed) == [(2, 18, "generalised")]
    np.testing.assert_allclose(kept.source.read([0], 1, 2), np.ones((1, 10)), atol=0.01)


def test_lbl_events_are_joined_across_channels(tmp_path):
    (tmp_path / "a.lbl").write_text(LBL.replace("\n", "\r\n"))
    assert read_events(tmp_path / "a.lbl") == [(0, 4.5, "bckg"), (4.5, 11, "fnsz")]


@given(st.lists(st.tuples(st.integers(-3, 25), st.integers(0, 10), st.sampled_from("ab")), max_size=8))
def test_spans_agree_with_labelling_second_by_second(drawn):
    events = [(start, start + length, label) for start, length, label in drawn]
    found = to_spans(events, 20, lambda labels: "".join(sorted(labels)))
    painted = {second: span.label for span in found for second in range(int(span.start_s), int(span.stop_s))}
    for second in range(-3, 36):
        on = {label for start, stop, label in events if start <= second < stop and 0 <= second < 20}
        assert set(painted.get(second, "")) == on


@given(
    st.sampled_from([("lbl", LBL), ("csv", HEADER + "A,1,8,fnsz,1\n"), ("tse", "0 5 bckg 1\n"), ("", "k,A,1,2,musc")]),
    st.floats(0, 1),
    st.binary(max_size=6),
)
def test_damaged_labels_parse_or_raise_input_error(tmp_path_factory, sample, place, noise):
    path, raw = tmp_path_factory.getbasetemp() / f"damaged.{sample[0]}", sample[1].encode()
    at = int(place * len(raw))
    path.write_bytes(raw[:at] + noise + raw[at + 2 :])
    with suppress(InputError):
        for events in [read_events(path)] if sample[0] else read_table(path).values():
            assert all(start <= stop for start, stop, _ in events)
