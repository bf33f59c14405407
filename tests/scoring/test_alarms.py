"""A live trace: events begin when a device could know of them."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from eeglight.scoring.detection import Rule, Trace, Watch, detect

LENGTHS = st.sampled_from([0, 1, 1.5, 3, 5, 10])


def test_the_alarm_waits_for_the_window_the_smoothing_and_the_shortest_duration():
    stop_s = np.arange(2.0, 40)
    trace, chances = Trace.of(stop_s - 2, stop_s, 1, live=True), 1.0 * ((stop_s >= 12) & (stop_s <= 25))
    assert detect(trace, chances, Rule(0, 0.5, 0, 0)) == [(12, 26)]
    assert detect(trace, chances, Rule(4, 0.5, 0, 0)) == [(14, 28)]
    assert detect(trace, chances, Rule(4, 0.5, 5, 0)) == [(18, 28)]


@given(st.lists(st.sampled_from([0, 0.25, 0.75, 1, None]), min_size=20, max_size=80), LENGTHS, LENGTHS, LENGTHS)
def test_window_by_window_gives_the_starts_of_the_whole_trace(values, smoothing_s, min_duration_s, merge_s):
    rule, scored = Rule(smoothing_s, 0.5, min_duration_s, merge_s), np.array(values, float)
    stop_s, chances = 3 + 1.5 * np.flatnonzero(~np.isnan(scored)), scored[~np.isnan(scored)]
    watch = Watch(rule, 1.5)
    alarms = [now_s for now_s, chance in zip(stop_s, chances, strict=True) if watch.raises_alarm(now_s, chance)]
    assert alarms == [start for start, _ in detect(Trace.of(stop_s - 3, stop_s, 1.5, True), chances, rule)]
