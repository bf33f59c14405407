from dataclasses import replace

import numpy as np
import pytest
from toys import SFREQ, experiment, recording

import eeglight
from eeglight.corpora.recording import Span
from eeglight.runs.stored import StoredRun
from eeglight.scoring.detection import Trace
from eeglight.scoring.events import Stretch
from eeglight.scoring.settings import EventSettings
from eeglight.study.continuous import Scanned, choose_rule, judge_rule

RULES = {"enabled": True, "smoothing_s": [0, 3], "threshold": [0.5, 0.9], "min_duration_s": [0, 4], "merge_s": [0]}


def patient(name, seed, seconds=900):
    """Three seizures of 12 s, each with a trial around it, and one artefact of 2 s that looks like one."""
    values = np.random.default_rng(seed).standard_normal((3, seconds * SFREQ))
    spans = []
    for trial, start in enumerate(range(0, seconds, 300)):
        edges = (start, start + 60, start + 72, start + 300)
        spans += [(*edges[i : i + 2], label, str(trial)) for i, label in enumerate("aba")]
    for start, stop in [(240, 242), *(span[:2] for span in spans if span[2] == "b")]:
        values[:, start * SFREQ : stop * SFREQ] += 4 * np.sin(2 * np.pi * 5 * np.arange((stop - start) * SFREQ) / SFREQ)
    return recording(name, name, values, spans)


def run(out, data, **split):
    config = experiment(events=RULES, split=split, window={"seconds": 1, "negative_ratio": 2})
    return eeglight.run(config, data=data, out=out, workers=0)


def test_whole_recordings_are_scored_and_validation_learns_to_ignore_short_artefacts(tmp_path):
    made = [patient(f"p{n}", n) for n in range(3)]
    result = run(tmp_path / "first", made, folds="loo")
    pooled = result.summary["events"]["pooled"]
    assert (pooled["hours"], pooled["events"], pooled["found"], pooled["false_alarms"]) == (0.75, 9, 9, 0)
    assert result.trials.test_event_f1.tolist() == [result.summary["events"]["mean"]["f1"]]
    assert "false alarms a day" in result.report.read_text()

    made[0] = replace(made[0], spans=(Span(0, 240, "a"), Span(240, 242, "b"), Span(242, 900, "a")))
    relabelled = run(tmp_path / "second", made, folds="loo")
    first, second = (StoredRun(one.folder).chosen()[0].events() for one in (result, relabelled))
    assert first["rule"] == second["rule"] and first["stretches"][0]["detected"] == second["stretches"][0]["detected"]
    assert relabelled.summary["events"]["per_subject"]["p0"]["false_alarms"] == 3


@pytest.mark.parametrize("recipe", ["plain", "two_stage"])
def test_within_a_recording_only_the_held_out_trial_is_scored(tmp_path, recipe):
    config = experiment(events=RULES, recipe=recipe, split={"unit": "trial", "per_subject": True})
    result = eeglight.run(config, data=[patient("p", 0)], out=tmp_path, workers=0)
    assert result.summary["events"]["pooled"]["hours"] == 0.25
    for fit in StoredRun(tmp_path).chosen():
        (stretch,) = fit.events()["stretches"]
        used = result.splits.query("fold == @fit.fold and role != 'test'")
        assert ((used.stop_s <= stretch["start_s"]) | (used.start_s >= stretch["stop_s"])).all()


def scanned_hours(peaks):
    """Ten hours with a seizure in each of the first three. `peaks` are the probabilities at 10 s of each hour."""
    times, chances = np.arange(36_000) + 0.5, np.zeros(36_000)
    for hour, peak in enumerate(peaks):
        chances[hour * 3600 + 100 : hour * 3600 + 110] = peak
    reference = [(hour * 3600 + 100, hour * 3600 + 110) for hour in range(3)]
    return [Scanned(Stretch("p", "r", 0, 36_000, reference), Trace(times, 1), chances)]


@pytest.mark.parametrize(
    ("budget", "threshold", "sensitivity"), [(None, 0.7, 2 / 3), (13, 0.3, 1), (3, 0.7, 2 / 3), (2, 0.7, 0)]
)
def test_the_rule_finds_the_most_seizures_within_the_budget(budget, threshold, sensitivity):
    validation = scanned_hours([0.95, 0.75, 0.35, 0.92, 0.5, 0.5, 0.5, 0.5])  # a false alarm is 2.4 a day
    steps = {"smoothing_s": (0,), "threshold": (0.3, 0.7, 0.9), "min_duration_s": (0,), "merge_s": (0,)}
    settings = EventSettings(enabled=True, max_false_alarms_per_day=budget, **steps)
    rule = choose_rule(validation, settings)
    scores, notes = judge_rule(validation, rule, settings)
    assert scores["event_sensitivity"] == pytest.approx(sensitivity) and bool(notes) == (budget == 2)
    assert rule.threshold == threshold


def test_a_sweep_follows_the_event_score_of_the_validation_side(tmp_path):
    space = {"events.min_duration_s": [[0], [7], [20]]}  # the windows' scores are the same for all three
    rules = RULES | {"smoothing_s": [0], "threshold": [0.5], "merge_s": [3]}
    config = experiment(events=rules, split={"folds": "loo"}, sweep={"metric": "event_f1", "space": space})
    made = [patient(f"p{n}", n, seconds=300) for n in range(3)]
    result = eeglight.sweep(config, data=made, out=tmp_path, workers=0)
    assert result.trials.val_event_f1.tolist() == pytest.approx([2 / 3, 1, 0])
    assert result.summary["best_params"] == {"events.min_duration_s": [7]}
    assert result.summary["events"]["mean"]["f1"] == 1
    page = result.report.read_text()
    assert "validation event F1" in page and "around each true event" in page and "changes only the threshold" in page

    with pytest.raises(eeglight.InputError, match="max_false_alarms_per_day"):
        eeglight.sweep(config, "sweep.metric=event_sensitivity", data=made, out=tmp_path)
    with pytest.raises(eeglight.InputError, match=r"events\.enabled=true"):
        eeglight.sweep(config, "events.enabled=false", data=made, out=tmp_path)
