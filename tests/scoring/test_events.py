import numpy as np
import pytest
from scipy.stats import chi2

from eeglight.scoring.detection import Rule, Trace, detect
from eeglight.scoring.events import Stretch, mistakes, score_events, summarise_events


def test_a_worked_example():
    """Anna: one seizure found 4 s late, one missed, and two alarms 60 s apart that merge into one false one.

    Ben: a 400 s seizure counts as two; an alarm 20 s early finds the first piece alone. A clean hour adds time only.
    """
    scores = score_events(
        [
            Stretch("anna", "a", 0, 3600, [(100, 140), (2000, 2030)], [(104, 120), (1000, 1010), (1070, 1080)]),
            Stretch("ben", "b1", 600, 4200, [(1000, 1400)], [(980, 990)]),
            Stretch("ben", "b2", 0, 3600, []),
        ]
    )
    names = ("events", "found", "false_alarms", "precision", "f1", "false_alarms_per_day", "delay_s", "hours")
    anna, ben, pooled = ([one[name] for name in names] for one in (*scores["per_subject"].values(), scores["pooled"]))
    assert anna == pytest.approx([2, 1, 1, 1 / 2, 1 / 2, 24, 4, 1])
    assert ben == pytest.approx([2, 1, 0, 1, 2 / 3, 0, -20, 2])
    assert pooled == pytest.approx([4, 2, 1, 2 / 3, 4 / 7, 8, -8, 3])
    assert (scores["mean"]["f1"], scores["mean"]["false_alarms_per_day"]) == pytest.approx((7 / 12, 12))


def test_the_mistakes_are_those_that_are_counted():
    anna = Stretch("anna", "a", 50, 3600, [(100, 140), (2000, 2030)], [(104, 120), (1000, 1010), (1070, 1080)])
    assert mistakes(anna) == ([(2000, 2030)], [(1000, 1080)])
    assert mistakes(Stretch("ben", "b", 600, 4200, [(1000, 1400)], [(980, 990)])) == ([(1300, 1400)], [])


def test_no_detection_is_an_f1_of_zero_and_no_precision():
    mean = score_events([Stretch("anna", "a", 0, 600, [(100, 140)])])["mean"]
    assert (mean["f1"], mean["precision"], mean["delay_s"]) == (0, None, None)


def test_a_stretch_that_every_fold_scores_counts_once():
    pooled = score_events([Stretch("a", "a", 0, 3600, [(9, 20)], found) for found in ([(9, 20)], [])])["pooled"]
    assert (pooled["hours"], pooled["events"], pooled["found"]) == (1, 1, 0.5)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Rule(0, 0.5, 0, 0), [(1, 2), (5, 8), (9, 12), (20, 22)]),
        (Rule(0, 0.5, 3, 0), [(5, 8), (9, 12)]),
        (Rule(0, 0.5, 3, 2), [(5, 12)]),
        (Rule(2, 0.55, 0, 0), [(5, 12), (20, 22)]),
        (Rule(0, 0.95, 0, 0), []),
    ],
)
def test_each_step_of_detection(rule, expected):
    trace = Trace(np.array([*range(12), 20, 21]) + 0.5, step_s=1)
    assert detect(trace, 0.9 * np.array([0, 1, 0, 0, 0, 1, 1, 1, 0, 1, 1, 1, 1, 1]), rule) == expected


def test_an_alarm_that_never_stops_is_perfect_on_a_clip_and_poor_on_an_hour():
    clip, hour = (summarise_events([Stretch("a", "a", 0, end, [(100, 130)], [(90, 118)])]) for end in (280, 3600))
    assert (clip["always_on"]["mean"]["f1"], clip["mean"]["time_in_alarm"]) == pytest.approx((1, 0.1))
    baseline = hour["always_on"]["pooled"]  # twelve pieces of 300 s, of which the first is a hit
    assert (baseline["f1"], baseline["false_alarms"], baseline["time_in_alarm"]) == pytest.approx((2 / 13, 11, 1))


def with_false_alarms(counts, hours):
    alarms = [[(200 * n, 200 * n + 10) for n in range(count)] for count in counts]
    stretches = [Stretch(f"p{n}", f"r{n}", 0, 3600 * hours, [], own) for n, own in enumerate(alarms)]
    return summarise_events(stretches)["false_alarms_per_day_ci95"]


@pytest.mark.parametrize(("count", "hours"), [(0, 1), (0, 10), (3, 2), (12, 5)])
def test_false_alarms_have_the_exact_poisson_interval(count, hours):
    exact = [np.nan_to_num(chi2.ppf(0.025, 2 * count)) / 2, chi2.ppf(0.975, 2 * count + 2) / 2]
    assert with_false_alarms([count], hours)["pooled"] == pytest.approx(np.array(exact) * 24 / hours)


def test_the_interval_is_wider_where_one_subject_has_all_the_false_alarms():
    even, uneven = (with_false_alarms(counts, 2)["mean"] for counts in ([4] * 6, [24, 0, 0, 0, 0, 0]))
    assert uneven[0] < even[0] / 2 and uneven[1] > 2 * even[1]
