import numpy as np
import pytest

from eeglight.core.errors import InputError
from eeglight.corpora.public.driving import fatigue_labels, reaction_times, read
from eeglight.simulation.simulate import simulate


def test_labels_match_a_worked_example():
    # The two fastest responses take 0.5 s, so that is the 5th percentile: alert under 0.75 s, drowsy over 1.25 s.
    trials = [  # onset, reaction time, label           mean of the 90 s before
        (10, 0.5, None),                              # nothing yet
        (50, 0.5, "alert"),                           # 0.5
        (90, 0.75, None),                             # 0.5, but 0.75 is not under 0.75
        (130, 3.0, None),                             # 0.625: one lapse of an alert driver
        (170, 2.0, "drowsy"),                         # 1.875
        (210, 0.625, None),                           # 2.5: one quick response of a drowsy driver
        (250, 1.5, "drowsy"),                         # 1.3125
        (290, 4.0, None),                             # 1.0625, which the trial itself must not raise
        (330, 1.25, None),                            # 2.75, but 1.25 is not over 1.25
        (500, 0.625, None),                           # nothing for 170 s
        (590, 0.625, "alert"),                        # 0.625, exactly 90 s before
    ]  # fmt: skip
    onsets, reactions, labels = zip(*trials, strict=True)
    assert fatigue_labels(np.array(onsets), np.array(reactions)) == list(labels)


def test_only_answered_departures_have_a_reaction_time():
    events = [(1, 253), (5, 251), (5.5, 253), (6, 253), (7, 254), (10, 252), (20, 252), (21, 255), (22, 253), (30, 251)]
    assert [array.tolist() for array in reaction_times(events)] == [[5, 20], [0.5, 2]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return simulate("driving", tmp_path_factory.mktemp("driving"), subjects=1, spells=2, sfreq=32)


def test_spans_end_at_the_departure_and_hold_the_planted_rhythm(folder):
    (recording,) = read(folder, min_per_class=20).recordings
    departures = {note.onset_s for note in recording.source.annotations() if note.text[:3] in ("251", "252")}
    assert all(span.stop_s in departures and span.stop_s - span.start_s == 3 for span in recording.spans)
    fz, sizes = recording.source.header().names.index("FZ"), {"alert": [], "drowsy": []}
    for span in recording.spans:
        sizes[span.label].append(recording.source.read([fz], span.start_s, span.stop_s)[0].std())
    assert 5 < max(sizes["alert"]) < min(sizes["drowsy"]) < 30


def test_subjects_with_too_few_of_a_class_are_left_out(folder, tmp_path):
    with pytest.raises(InputError, match=r"has 51 trials of each class; the most is 3\d"):
        read(folder)
    simulate("driving", tmp_path, subjects=1, sfreq=32)
    nested = tmp_path / "s09_070101_1n.set"  # the preprocessed release unpacks to a folder named like the file
    nested.mkdir()
    (nested / nested.name).write_bytes((folder / "s01_060926m.set").read_bytes())
    corpus = read(tmp_path)
    assert [recording.subject for recording in corpus.recordings] == ["s01"]
    assert corpus.notes == ("Left out, with fewer than 51 trials of a class: s09.",)
