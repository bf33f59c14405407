"""Files of events are read against their recording, and no moment gets two labels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_files import noise, write, write_edf

from eeglight import Recording
from eeglight.core.errors import InputError
from eeglight.corpora.own.manifest import read_manifest
from eeglight.corpora.single_labels import SingleLabels
from eeglight.corpora.spans import Span
from eeglight.data.plan import plan_folds
from eeglight.data.reading import read_corpus
from eeglight.data.settings import PreprocessSettings, SplitSettings, WindowSettings
from eeglight.data.windows.cutting import cut

STAGES = {"Wake": "wake", "N2": "sleep", "N3": "sleep"}
BOUTS = [(0, 240, "wake"), (240, 420, "sleep"), (420, 600, "sleep")]


@pytest.fixture
def read(tmp_path):
    """Label ten minutes at 32 Hz, which start at 23:56, by a file of these lines."""
    write_edf(tmp_path / "x.edf", noise(2, 600 * 32), ["C3-M2", "C4-M1"], 32)
    table = write(tmp_path / "labels.csv", ["path,subject,annotations", "x.edf,1,events.txt"])

    def read(lines, events, **settings):
        write(tmp_path / "events.txt", lines)
        return read_manifest(table, events=events, **settings)

    return read


def spans(corpus):
    return [span[:3] for span in corpus.recordings[0].spans]


def test_a_seizure_on_any_channel_counts_once(read):
    lines = ["# version = csv_v1.0.0", "#", "channel,start_time,stop_time,label,confidence"]
    for channel, onset in (("C3-M2", 200), ("C4-M1", 220)):
        lines += [f"{channel},0,{onset},bckg,1", f"{channel},{onset},300,fnsz,1", f"{channel},300,600,bckg,1"]
    corpus = read(lines, {"bckg": "rest", "fnsz": "seizure"})
    assert spans(corpus) == [(0, 200, "rest"), (200, 300, "seizure"), (300, 600, "rest")]
    assert "rest to seizure (20 s)" in str(corpus.notes)


def test_time_that_two_classes_claim_is_left_out_unless_one_gives_way(read):
    lines, events = ["onset,end,label", "0,300,a", "200,600,b", "400,410,c"], {"a": "a", "b": "b", "c": "c"}
    rest = [(400, 410, "c"), (410, 600, "b")]
    assert spans(corpus := read(lines, events)) == [(0, 200, "a"), (300, 400, "b"), *rest]
    assert "a and b (100 s)" in str(corpus.notes)
    assert spans(read(lines, events, background="a")) == [(0, 200, "a"), (200, 400, "b"), *rest]


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(11, 40), st.sampled_from(["a", "b", "bckg"])), max_size=8))
def test_each_second_has_at_most_one_of_its_own_labels(given):
    single = SingleLabels().of([Span(start, start + length, label) for start, length, label in given], "x")
    for second in np.arange(0.5, 90):
        claimed = {label for start, length, label in given if start < second < start + length}
        kept = [span.label for span in single if span.start_s < second < span.stop_s]
        assert len(kept) <= 1 and set(kept) <= claimed and (kept or len(claimed) != 1)


def test_responses_to_fast_stimuli_stay_whole_but_no_window_has_two_labels():
    trials = [(2 * n, 2 * n + 4, label) for n, label in enumerate("aabbb")]
    recordings = [
        Recording.from_array(noise(1, 384, n), sfreq=32, unit="uV", subject=n, spans=trials) for n in range(4)
    ]
    assert [span[:3] for span in recordings[0].spans] == trials
    window = WindowSettings(seconds=2)
    plan = plan_folds(read_corpus(None, recordings), None, PreprocessSettings(), window, SplitSettings(folds=4))
    windows = cut(plan.splits.dataset, window)
    first = windows[windows.recording == 0]
    assert (first.start / 32).tolist() == [0, 2, 6, 8, 10] and first.label.tolist() == [0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    "lines",
    [
        ["Stage\tDuration", "Wake\t240.0", "N2\t420.0", "N3\t600.0"],
        ["Stage,Duration", "Wake,240", "N2,180", "N3,180", "Total,600"],
        ["Stage,Duration (min)", "Wake,4", "N2,3", "N3,3"],
        ["End,Stage", "240,Wake", "420,N2", "600,N3"],
        ["Stage,Duration", *["Wake,60"] * 4, *["N2,60"] * 3, *["N3,60"] * 3],
    ],
)
def test_stages_that_give_their_lengths_or_their_ends(read, lines):
    assert spans(read(lines, STAGES)) == BOUTS


@pytest.mark.parametrize(
    ("lines", "settles", "expected"),
    [
        (["Stage,Duration", "Wake,60", "N2,90"], {"stop": "Duration"}, [(0, 60, "wake"), (60, 90, "sleep")]),
        (["Stage,Ende", "Wake,240", "N2,450", "N3,600"], {"stop": "Ende"}, None),
        (["latency,duration,type", *(f"{4000 * n + 900},5,Wake" for n in range(5))], {"sample": "latency"}, None),
    ],
)
def test_times_with_two_readings_are_asked_about(read, lines, settles, expected):
    ((key, heading),) = settles.items()
    with pytest.raises(InputError, match=f"corpus.event_columns=.*{{{key}: {heading}}}"):
        read(lines, STAGES)
    found = spans(read(lines, STAGES, event_columns=settles))
    assert len(found) == len(lines) - 1 and found == (expected or found)


def test_remlogics_short_events_do_not_count_as_their_stage_again(read):
    lines = ["RemLogic Event Export", "", "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation"]
    rows = [("W", "57:00", "SLEEP-S0", 30), ("S2", "57:30", "SLEEP-S2", 30), ("S2", "57:37", "MCAP-A1", 6)]
    lines += [f"{stage}\tSupine\t23:{time}\t{event}\t{seconds}\tC4-M1" for stage, time, event, seconds in rows]
    for events in ({"W": "wake", "S2": "sleep"}, {"SLEEP-S0": "wake", "SLEEP-S2": "sleep"}):
        assert spans(read(lines, events)) == [(60, 90, "wake"), (90, 120, "sleep")]


def test_the_onsets_are_the_times_that_lie_inside_the_recording(read):
    rows = [f"{5 + 14 * n},10,{name},{1583359205 + 14 * n}" for n, name in enumerate(["open", "closed"])]
    events = {"open": "open", "closed": "closed"}
    assert spans(read(["latency,duration,type,timestamp", *rows], events)) == [(5, 15, "open"), (19, 29, "closed")]
    with pytest.raises(InputError, match=r"All 2 events lie outside.*1583359205 s.*corpus.event_columns"):
        read(["key,duration,type,timestamp", *rows], events)
