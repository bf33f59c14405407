import datetime
import shutil

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglight.core.errors import InputError
from eeglight.corpora.own.manifest import read_manifest
from eeglight.io.source import Annotation
from eeglight.simulation.waves import write_edf

TABLE = "path,subject,label,start,stop\nedf/a.edf,007,rest,0,10.5\nedf/a.edf,007,tâche,10.5,20\nedf/é.edf,010,rest,,\n"
EXPECTED = [("a", "007", [(0, 10.5, "rest"), (10.5, 20, "tâche")]), ("é", "010", [(0, 20, "rest")])]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manifest")
    marks = [Annotation(2, 3, "T1"), Annotation(8, 4, "Stimulus/S  2"), Annotation(15, 0, "769")]
    for seed, name in enumerate(("a", "é", "Жук")):
        signal = np.random.default_rng(seed).normal(0, 20, (2, 20 * 32))
        write_edf(folder / "edf" / f"{name}.edf", signal, ["Cz", "Pz"], 32, marks)
    return folder


def read(folder, content, **settings):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_manifest(folder / "t.csv", **settings)


def described(corpus):
    return [(r.name, r.subject, [span[:3] for span in r.spans]) for r in corpus.recordings]


SAVED = {
    "plain": TABLE,
    "bom": TABLE.encode("utf-8-sig"),
    "utf-16 with tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": TABLE.encode("utf-16-be"),
    "windows code page": TABLE.replace("\n", "\r\n").encode("cp1252"),
    "old mac": TABLE.replace("\n", "\r").encode("mac_roman"),
    "semicolons and decimal commas": "sep=;\n" + TABLE.replace(",", ";").replace("10.5", "10,5"),
    "quoted decimal commas": TABLE.replace("10.5", '"10,5"'),
    "headings": TABLE.replace("path,subject,label,start,stop", "File name, Participant_ID ,LABEL,Start (s),End"),
    "title and blank rows": "My study, 2020\n,,,,\n\n" + TABLE.replace("\n", "\n,,,,\n") + "# checked\n",
    "backslashes and case": TABLE.replace("edf/", ".\\EDF\\"),
    "decomposed accents": TABLE.replace("é", "e\u0301").replace("â", "a\u0302"),
    "padding": TABLE.replace(",", " ,\u00a0").replace("\n", ",,\n"),
    "kept zeros": TABLE.replace("007", '="007"'),
    "lost zeros": TABLE.replace("007,t", "7,t"),
    "clock times": TABLE.replace("10.5", "0:00:10.5"),
    "milliseconds": TABLE.replace("start,", "start_ms,").replace("tâche,10.5", "tâche,10500"),
    "durations": TABLE.replace("stop", "duration").replace(",20", ",9.5"),
    "from R": TABLE.replace(",,", ",NA,NA"),
    "units and totals": TABLE.replace("stop\n", "stop\n,,,(s),(s)\n") + "Total,,,10.5,30.5\n",
    "two tables joined": TABLE + TABLE,
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_recordings(folder, way):
    assert described(read(folder, SAVED[way])) == EXPECTED


def test_a_workbook_is_read_as_it_is_shown(folder):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this study"])
    sheet = book.create_sheet()
    half_past = datetime.timedelta(seconds=10.5)
    for row in (["Title"], [], ["Path", "Subject", "Label", "Start", "Stop"], ["edf/a.edf", 7, "rest", 0, 10.5]):
        sheet.append(row)
    sheet.append(["edf/a.edf", 7, "tâche", half_past, 20.0])
    sheet.append(["edf/é.edf", "010", "rest"])
    sheet["B4"].number_format = sheet["B5"].number_format = "000"
    book.save(folder / "t.xlsx")
    assert described(read_manifest(folder / "t.xlsx")) == EXPECTED
    sheet["D5"] = "soon"
    book.save(folder / "t.xlsx")
    with pytest.raises(InputError, match="row 5: the start 'soon'"):
        read_manifest(folder / "t.xlsx")
    sheet["D5"] = "=E4"
    book.save(folder / "t.xlsx")
    with pytest.raises(InputError, match="row 5: the start is a formula with no result"):
        read_manifest(folder / "t.xlsx")


def test_the_files_tell_the_code_page(folder):
    corpus = read(folder, "path;subject;label\nedf/Жук.edf;1;покой\n".encode("cp1251"))
    assert corpus.classes == ("покой",) and "cp1251" in corpus.notes[0]
    assert read(folder, "path;subject;label\nedf/a.edf;1;покой".encode("cp1251"), encoding="cp1251").classes == (
        "покой",
    )


def test_spellings_of_a_label_are_one_class_and_are_reported(folder):
    corpus = read(folder, "path,subject,label\nedf/a.edf,s1,Eyes open\nedf/é.edf,S1,eyes  OPEN\nedf/Жук.edf,s2,\n")
    assert corpus.classes == ("Eyes open",) and {r.subject for r in corpus.recordings} == {"s1"}
    assert "'eyes  OPEN' as 'Eyes open'" in corpus.notes[1] and "no label are left out: 4" in corpus.notes[2]


def test_optional_and_renamed_columns(folder):
    table = (
        "path,who,Diagnosis,label,session,trial,partition,age\nedf/a.edf,1,10,x,day1,t,Test,30\nedf/é.edf,1,9,x,,,,30"
    )
    corpus = read(folder, table, columns={"subject": "who", "label": "diagnosis"})
    first = corpus.recordings[0]
    assert (first.session, first.spans[0].trial, first.partition) == ("day1", "t", "test")
    assert corpus.classes == ("9", "10") and "no model sees: label, age" in corpus.notes[0]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", "is empty"),
        ("edf/a.edf,1,rest", "no path column"),
        ("path,label\nedf/a.edf,rest", "no subject column.*inflated"),
        ("path,subject\nedf/a.edf,1", "gives no labels"),
        ("path,subject,label,Label\nedf/a.edf,1,a,b", "several label columns"),
        (TABLE + "\nedf/b.edf,1,rest", r"row 6: there is no file 'edf/b.edf'"),
        (TABLE + "edf/Жук.edf,,rest", "row 5: the subject is missing"),
        (TABLE + "t.csv,1,rest", "row 5: .*not a recording"),
        (TABLE + "edf/../edf/a.edf,8,rest", "rows 2 and 5 give a.edf the subject"),
        (TABLE + "edf/é.edf,010,task,3,4", "rows 4 and 5 label é.edf both"),
        (TABLE + "edf/Жук.edf,1,rest,0,640", "row 5 reaches 640 s.*not samples"),
        (TABLE + "edf/Жук.edf,1,rest,5,5", "row 5: it stops at 5 s"),
        (TABLE + "edf/Жук.edf,1,rest,-1,5", "row 5: the start '-1'"),
        (TABLE + "edf/Жук.edf,1,rest,1:30,", "row 5: the start '1:30'"),
        (TABLE + "edf/Жук.edf,1,rest,1,5,7", "row 5 has 6 cells"),
        (TABLE.replace("tâche", '"tâche'), "row 3: a quotation mark"),
        ("path;subject;label;stop\nedf/a.edf;1;a;1.200", "row 2: .*thousands"),
        (TABLE.replace("rest,0", "rest,#REF!"), "row 2: the start is #REF!"),
        (TABLE.replace("stop\n", "stop\n,,,ms,ms\n"), "row 2: the path is missing"),
        ((TABLE + "edf/Жук.edf,1,").encode() + b"t\xe2che", "row 5 is not UTF-8"),
        (b"PK\3\4junk", "xlsx"),
    ],
)
def test_errors_say_what_and_where(folder, table, words):
    with pytest.raises(InputError, match=words):
        read(folder, table)


def test_a_table_beyond_the_limit_is_refused(folder, monkeypatch):
    monkeypatch.setattr("eeglight.io.tables.cells.MAX_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 rows"):
        read(folder, TABLE)


@given(st.integers(0, len(TABLE)), st.binary(max_size=3) | st.text('",;\n\\/~:.0-', max_size=3).map(str.encode))
def test_a_damaged_table_is_read_or_refused(folder, at, junk):
    try:
        corpus = read(folder, TABLE.encode()[:at] + junk + TABLE.encode()[at + 1 :])
    except InputError as error:
        assert "t.csv" in str(error)
    else:
        assert all(0 <= span.start_s < span.stop_s <= 20 for r in corpus.recordings for span in r.spans)


def test_labels_from_annotations(folder):
    table = "path,subject\nedf/a.edf,1"
    corpus = read(folder, table, events={"t1": "left", "S 2": "right", "T9": "feet"}, background="rest")
    assert corpus.classes == ("rest", "left", "right")
    assert described(corpus)[0][2] == [
        (0, 2, "rest"),
        (2, 5, "left"),
        (5, 8, "rest"),
        (8, 12, "right"),
        (12, 20, "rest"),
    ]
    assert "no recording has: T9" in corpus.notes[0] and "'769' (1)" in corpus.notes[1]
    assert described(read(folder, table, events={769: 1}, event_window=(-1, 9)))[0][2] == [(14, 20, "1")]
    with pytest.raises(InputError, match="event_window"):
        read(folder, table, events={769: "left"})
    with pytest.raises(InputError, match=r"The data has: 'T1' \(1\)"):
        read(folder, table, events={"T7": "left"})


def test_annotations_from_another_file_within_a_stretch(folder):
    write_edf(folder / "marks.edf", np.zeros((1, 20)), ["-"], 1, [Annotation(0, 18, "Sleep stage W")])
    corpus = read(folder, "path,subject,annotations,start\nedf/a.edf,1,marks.edf,6", events={"Sleep stage W": "W"})
    assert described(corpus)[0][2] == [(6, 18, "W")]


def test_a_folder_stands_for_its_one_manifest(folder, tmp_path):
    with pytest.raises(InputError, match="holds no manifest"):
        read_manifest(tmp_path)
    shutil.copytree(folder / "edf", tmp_path / "edf")
    (tmp_path / "ages.csv").write_text("subject,age\n007,30")
    (tmp_path / "labels.csv").write_text(TABLE, encoding="utf-8")
    assert described(read_manifest(tmp_path)) == EXPECTED
    (tmp_path / "copy.tsv").write_text(TABLE, encoding="utf-8")
    with pytest.raises(InputError, match="several manifests"):
        read_manifest(tmp_path)


def test_a_unit_counts_in_any_heading(folder):
    table = "path,subject,label,Seizure onset (min),end_msec\nedf/a.edf,1,a,0.1,9000\n"
    assert described(read(folder, table, columns={"start": "Seizure onset (min)"}))[0][2] == [(6, 9, "a")]


def test_an_offset_without_a_start_is_ambiguous(folder):
    with pytest.raises(InputError, match="the start or the stop"):
        read(folder, "path,subject,label,offset,duration\nedf/a.edf,1,a,5,10\n")


def test_a_second_sheet_of_recordings_is_reported(folder):
    book = openpyxl.Workbook()
    for title in ("controls", "patients"):
        book.create_sheet(title).append(["path", "subject", "label"])
        book[title].append(["edf/a.edf", 1, title])
    book.save(folder / "sheets.xlsx")
    (note,) = read_manifest(folder / "sheets.xlsx").notes
    assert note.endswith("left out on: patients.")


def test_a_recording_without_any_of_the_events_is_reported(folder):
    corpus = read(folder, "path,subject,start\nedf/a.edf,1,0\nedf/é.edf,2,10\n", events={"T1": "left"})
    assert "Recordings with no label are left out: é." in corpus.notes
