import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eeglight.io.source import Annotation
from eeglight.io.triggers import Steps, trigger_events, with_triggers


def decoded(values, sfreq=250, block=97):
    values = np.asarray(values)
    blocks = ((at, values[at : at + block]) for at in range(0, len(values), block))
    return [(round(e.onset_s * sfreq), e.text) for e in trigger_events({"STI": Steps.of(blocks, sfreq)})]


def held(*runs):
    return np.repeat(runs[::2], runs[1::2])


@st.composite
def pulses(draw):
    """A code whose lines rise and fall up to two samples apart, and perhaps a button that is pressed meanwhile."""
    code, length = draw(st.integers(1, 255)), draw(st.integers(24, 60))
    values = np.zeros(length + 30, int)
    lines = [1 << bit for bit in range(8) if code >> bit & 1]
    for line in lines:
        late = draw(st.integers(0, 2)) if line != lines[0] else 0
        values[late : length + draw(st.integers(0, 2))] |= line
    button = draw(st.sampled_from([0, 256, 512]))
    values[8 : draw(st.sampled_from([16, length + 12]))] |= button
    return values, code, button


@settings(max_examples=150)
@given(st.lists(pulses(), min_size=1, max_size=6), st.sampled_from([0, 0x8000, 0xF000]), st.integers(200, 400))
def test_planted_events_survive_settling_overlap_and_resting_bits(sent, resting, pause):
    channel, planted = np.zeros(pause, int), []
    for values, code, button in sent:
        planted += [(len(channel), str(code)), *([(len(channel) + 8, str(code + button))] if button else [])]
        channel = np.concatenate([channel, values, np.zeros(pause, int)])
    assert decoded(channel | resting) == planted


@given(st.lists(st.tuples(st.integers(1, 4000), st.integers(1, 30), st.integers(2, 30)), min_size=1, max_size=12))
def test_clean_pulses_are_those_that_mne_finds(sent):
    channel = held(0, 5, *(n for code, length, pause in sent for n in (code, length, 0, pause + 10)))
    raw = mne.io.RawArray([channel], mne.create_info(["STI"], 250, "stim"), verbose="error")
    found = mne.find_events(raw, shortest_event=1, verbose="error")
    assert decoded(channel) == [(sample, str(code)) for sample, _, code in found]


@pytest.mark.parametrize(
    ("runs", "codes"),
    [
        ((0, 50, 1, 1, 3, 1, 0, 50), "1 3"),  # markers on neighbouring rows
        ((0, 50, 3, 10, 1, 10, 0, 50), "3 1"),  # one code straight after another
        ((1, 100, 3, 100, 1, 100, 3, 100), "1 3 1 3"),  # each code held until the next
        ((1, 5000, 3, 1000, 1, 5000), "1 3 1"),  # long states
        ((5, 1000), "5"),
        ((255, 300, 1, 5, 255, 300, 3, 5, 255, 300), "1 3"),  # a port that rests high
        ((8, 300, 9, 5, 8, 300, 10, 5, 8, 300), "1 2"),  # a low line that is stuck
        ((0xFF00, 1000), ""),
        ((0, 50, 1, 20, 3, 10, 1, 20, 0, 50), "1 3"),  # a button in the same byte
        ((0, 50, 256, 20, 257, 10, 1, 20, 0, 50), "256 257"),  # the button came first
    ],
)
def test_ports(runs, codes):
    assert [text for _, text in decoded(held(*runs))] == codes.split()


def test_an_event_answers_to_the_code_that_rose_and_to_the_full_value():
    (_, button), (_, stimulus) = decoded(held(0, 500, 256, 20, 258, 10, 0, 500) | 0x8000)
    assert str(0x8100) in button.aliases and "2" in stimulus.aliases and "256" not in stimulus.aliases
    assert "2" not in decoded(held(0, 50, 1, 20, 3, 20, 0, 50))[1][1].aliases


def test_a_second_channel_keeps_its_codes_apart():
    lines = {name: Steps.of([(0, held(0, 9, 1, 5, 0, 9))], 100) for name in ("A", "B")}
    assert [event.text for event in trigger_events(lines)] == ["1", "B:1"]


def test_an_event_that_is_also_an_annotation_counts_once():
    line = Steps.of([(0, held(0, 100, 1, 5, 0, 95, 1, 5, 0, 95))], 100)
    assert with_triggers([Annotation(1.004, 0, "1.0")], {"STI": line}) == [(1.004, 0, "1.0"), (2, 0, "1")]
