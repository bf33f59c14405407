import pickle
import shutil
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglight.core.errors import InputError
from eeglight.corpora.corpus import CORPORA
from eeglight.io.formats.segments import Segment, text_source
from eeglight.simulation.simulate import simulate

NAMES = ["bonn", "esr", "nsc", "sehe"]
EVERY_SET = {letter: [letter] for letter in "ZONFS"}


def read(name, path, **settings):
    return CORPORA.build(CORPORA.choose(name, settings), path)


def samples(recording):
    return recording.source.read([0], 0, recording.source.header().duration_s)[0]


def labels(corpus):
    return Counter(recording.spans[0].label for recording in corpus.recordings)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    sizes = {"bonn": {"files": 2}, "esr": {"recordings": 2}, "nsc": {"files": 3}, "sehe": {"subjects": 1}}
    return {name: simulate(name, tmp_path_factory.mktemp(name), **sizes[name]) for name in NAMES}


@pytest.fixture
def copy_of(originals, tmp_path):
    return lambda name: shutil.copytree(originals[name], tmp_path / name)


def test_real_bonn(real_data):
    corpus = read("bonn", real_data("bonn"))
    assert labels(corpus) == {"interictal": 200, "ictal": 100}
    assert (corpus.positive, corpus.complete, corpus.knows_subjects) == ("ictal", True, False)
    (recording,) = (recording for recording in corpus.recordings if recording.name == "N028")
    np.testing.assert_array_equal(samples(recording), np.loadtxt(real_data("bonn") / "N/N028.TXT"))


def test_real_esr_rows_regroup_into_the_bonn_files(real_data):
    esr, bonn = (read(name, real_data(name), classes=EVERY_SET) for name in ("esr", "bonn"))
    found, expected = (
        {samples(recording)[:4094].tobytes(): recording.spans[0].label for recording in corpus.recordings}
        for corpus in (esr, bonn)
    )
    assert len(found) == 500 and found == expected and esr.complete


def test_real_nsc(real_data):
    corpus = read("nsc", real_data("nsc"))
    assert labels(corpus) == {"other": 100, "preictal": 50} and corpus.complete
    assert labels(read("nsc", real_data("nsc"), task="ictal")) == {"other": 100, "ictal": 50}
    assert {recording.spans[0].stop_s for recording in corpus.recordings} == {5.12}
    assert len({samples(recording).tobytes() for recording in corpus.recordings}) == 146


def test_real_sehe_sample(real_data):
    corpus = read("sehe", real_data("sehe_sample"))
    assert [(r.subject, r.spans[0].label) for r in corpus.recordings] == [("E10", "epileptic"), ("H10", "healthy")]
    assert samples(corpus.recordings[0])[:3].tolist() == [8.61, 4.38, -5.18]
    assert not corpus.complete


def test_sehe_partitions_hold_different_people(originals):
    people = {r.subject: r.partition for r in read("sehe", originals["sehe"]).recordings}
    assert people == {"TrainE1": "train", "TrainH1": "train", "E1": "test", "H1": "test"}


@pytest.mark.parametrize("name", NAMES)
def test_zipped_reads_as_loose_and_both_count_once(name, originals, tmp_path):
    def content(path):
        recordings = pickle.loads(pickle.dumps(read(name, path).recordings))
        return [(recording.name, recording.spans, samples(recording).tobytes()) for recording in recordings]

    shutil.make_archive(tmp_path / "all", "zip", originals[name])
    assert content(tmp_path) == content(tmp_path / "all.zip") == content(originals[name])
    shutil.copytree(originals[name], tmp_path / "unpacked")
    assert content(tmp_path) == content(originals[name])


@pytest.mark.parametrize("name", NAMES)
def test_another_corpus_or_a_broken_archive_is_refused(name, originals, tmp_path):
    with pytest.raises(InputError, match="holds no"):
        read(name, originals[NAMES[NAMES.index(name) - 1]])
    (tmp_path / "half.zip").write_bytes(b"PK\x03\x04")
    with pytest.raises(InputError, match=r"half\.zip"):
        read(name, tmp_path)


def test_bonn_ignores_folder_names_and_follows_links(copy_of, tmp_path):
    folder = copy_of("bonn")
    (folder / "N").rename(folder / "setC")
    (folder / "S").rename(tmp_path / "elsewhere")
    (folder / "E_S").symlink_to(tmp_path / "elsewhere")
    (folder / "setC/._N001.TXT").write_bytes(b"\0\5\26\7")
    corpus = read("bonn", folder, classes={"sick": ["e"], "well": ["A", "B", "N"]})
    assert labels(corpus) == {"sick": 2, "well": 6}
    assert (corpus.classes, corpus.positive, corpus.complete) == (("sick", "well"), "sick", False)


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        ({"a": ["Z"]}, "two classes"),
        ({"a": ["Z"], "b": ["A"]}, "set Z twice"),
        ({"a": ["Z"], "b": ["X"]}, "Unknown set"),
        ({"a": ["Z"], "b": []}, "one or more"),
    ],
)
def test_impossible_groupings_are_refused(classes, message, originals):
    with pytest.raises(InputError, match=message):
        read("bonn", originals["bonn"], classes=classes)


def test_bonn_refuses_a_missing_set_and_conflicting_copies(copy_of):
    folder = copy_of("bonn")
    shutil.rmtree(folder / "F")
    with pytest.raises(InputError, match="no file of set F"):
        read("bonn", folder)
    (folder / "S001.txt").write_text("1\n2\n")
    with pytest.raises(InputError, match="different content"):
        read("bonn", folder)


def test_esr_leaves_a_gap_for_a_missing_row(copy_of):
    (table,) = copy_of("esr").glob("*.csv")
    table.write_text("".join(line for line in table.read_text().splitlines(True) if not line.startswith("X3.V11,")))
    corpus = read("esr", table)
    (recording,) = (recording for recording in corpus.recordings if recording.name == "V11")
    assert [round(edge * 173.61) for span in recording.spans for edge in span[:2]] == [0, 356, 534, 4094]
    assert np.flatnonzero(np.isnan(samples(recording))).tolist() == list(range(356, 534))
    assert "missing" in corpus.notes[-1]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: [line.partition(",")[2] for line in lines], "not an id such as"),
        (lambda lines: [*lines, lines[1]], "repeats the id"),
        (lambda lines: [*lines[:-1], lines[-1][:200]], "178 samples"),
        (lambda lines: [lines[0], *(line[:-1] + min(line[-1], "2") for line in lines[1:])], "every y"),
    ],
)
def test_esr_refuses_an_altered_table(edit, message, copy_of):
    (table,) = copy_of("esr").glob("*.csv")
    table.write_text("\n".join(edit(table.read_text().splitlines())))
    with pytest.raises(InputError, match=message):
        read("esr", table)


def test_nsc_names_a_damaged_file(copy_of):
    folder = copy_of("nsc")
    (path,) = folder.rglob("preictal2.mat")
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match=r"preictal2\.mat"):
        read("nsc", folder)


@given(values=st.lists(st.integers(-2048, 2047), min_size=1), ending=st.sampled_from(["\n", "\r\n", "\r", " \n\n"]))
def test_text_reads_with_any_line_ending(values, ending, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "column.txt"
    path.write_text(ending.join(map(str, values)), encoding="utf-8-sig", newline="")
    source = text_source(Segment(path), 100)
    assert source.read([0], 0, source.header().duration_s)[0].tolist() == values


@pytest.mark.parametrize("text", ["", "1 2\n3 4\n", "<html>Not found</html>"])
def test_text_that_is_no_column_is_refused(text, tmp_path):
    (tmp_path / "S001.txt").write_text(text)
    with pytest.raises(InputError, match=r"S001\.txt"):
        text_source(Segment(tmp_path / "S001.txt"), 100).read([0], 0, 1)
