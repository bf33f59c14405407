"""No study scores on noise in silence: designs that once did, and designs drawn at random."""

import datetime
from dataclasses import fields, replace

import edfio
import noise_studies
import numpy as np
import pytest
from noise_studies import CHANNELS, CHOICES, MODELS, SFREQ, is_above_chance, summary_of

import eeglight
from eeglight import InputError, Recording
from eeglight.api.compare import compare
from eeglight.config.loading import load_config
from eeglight.config.schema import SECTIONS
from eeglight.data.confounds import find_confounds
from eeglight.study.planning import Planner

LOGISTIC, TREES, IN_CONTEXT = MODELS
CALIBRATION = {"adapt.mode": "calibration", "adapt.seconds": 10}
ONE_LEFT_OUT = {"split.unit": "recording", "split.folds": "loo"}

NOT_DRAWN = {
    "preprocess": {"channels", "missing", "montage", "lowpass", "order", "notch", "sfreq"},
    "split": {"val_fraction", "official", "find_copies", "allow_leakage", "shuffle_labels", "permutation", "seed"},
    "window": {"seconds"},
    "adapt": {"mean"},
}
"""These treat every window alike and read nothing of other windows, or they stamp the run."""


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)


def noise(rng, seconds, spread=0.2):
    return rng.normal(0, 10, (len(CHANNELS), seconds * SFREQ)) * np.exp(rng.normal(0, spread, (len(CHANNELS), 1)))


def in_memory(values, person, **more):
    return Recording.from_array(values, sfreq=SFREQ, unit="uV", channels=CHANNELS, subject=person, **more)


def file_for_each_class(people=16, seconds=(30, 30), seed=0):
    rng, lengths = np.random.default_rng(seed), dict(zip(("rest", "task"), seconds, strict=True))
    return [
        in_memory(noise(rng, own), f"{seed}.{p}", label=name) for p in range(people) for name, own in lengths.items()
    ]


def concerns(recordings, settings):
    plan = Planner(recordings, None).plan(load_config({"corpus": "manifest", "model": LOGISTIC}, settings))
    return find_confounds(plan.splits, plan.selection.recordings).concerns


def kinds(found):
    return [concern["kind"] for concern in found]


def test_a_calibration_from_the_first_class_scores_on_noise_and_is_named_also_by_evaluate(tmp_path):
    made = file_for_each_class()
    run = eeglight.run(
        "custom", CALIBRATION, "split.folds=2", model="bandpower", data=made, out=tmp_path / "run", workers=0
    )
    (concern,) = run.summary["concerns"]
    assert is_above_chance(run.summary) and concern["kind"] == "centring"
    assert "cause is adapt.mode=calibration" in concern["message"] and "adapt.mode=null" in concern["message"]
    model = run.export(tmp_path / "model", data=made)
    evaluated = eeglight.evaluate(model, data=file_for_each_class(8, seed=1), out=tmp_path / "evaluated")
    assert kinds(evaluated.summary["concerns"]) == ["centring"]


def test_a_calibration_of_interleaved_classes_draws_no_concern():
    rng = np.random.default_rng(0)
    orders = [rng.permutation(list("ab" * 10)) for _ in range(12)]
    made = [in_memory(noise(rng, 40), p, spans=noise_studies.one_after_another(own, 2)) for p, own in enumerate(orders)]
    assert concerns(made, CALIBRATION | {"adapt.labels": True}) == []


@pytest.mark.parametrize("setting", [{"preprocess.zscore": "subject"}, {"adapt.mode": "unlabelled"}])
def test_files_that_mirror_each_other_are_named_and_the_cure_works(setting):
    made, ((key, value),) = file_for_each_class(6), setting.items()
    (concern,) = concerns(made, ONE_LEFT_OUT | setting)
    assert f"cause is {key}={value}" in concern["message"] and "split.unit=subject" in concern["message"]
    assert concerns(made, setting) == concerns(made, ONE_LEFT_OUT) == []


def test_a_sweep_names_the_centring_of_a_later_candidate(tmp_path):
    space = {"sweep.space": {"preprocess.zscore": [None, "subject"]}, "model.classifier": "logistic"}
    made = file_for_each_class(5, (8, 8))
    run = eeglight.sweep("custom", ONE_LEFT_OUT, space, model="bandpower", data=made, out=tmp_path, workers=0)
    assert kinds(run.summary["concerns"]) == ["centring"]


def test_a_mean_that_lies_nearer_to_the_class_with_more_files_is_named():
    rng = np.random.default_rng(0)
    made = [in_memory(noise(rng, 20), person, label=label) for person in range(16) for label in "aaab"]
    made = [replace(one, session=one.spans[0].label + one.subject) for one in made]
    (concern,) = concerns(made, {"preprocess.zscore": "subject"})
    assert "fills most of the time" in concern["message"]


def test_short_clips_have_a_perfect_event_score_and_a_concern(tmp_path):
    rng = np.random.default_rng(0)
    spans = [[(0, at, "calm"), (at, at + 30, "seizure"), (at + 30, 280, "calm")] for at in rng.integers(10, 240, 6)]
    made = [in_memory(noise(rng, 280, 0), person, spans=own) for person, own in enumerate(spans)]
    summary = summary_of({"model": LOGISTIC, "events.enabled": True, "split.folds": 2}, made, tmp_path / "run")
    events = summary["events"]
    assert (
        events["mean"]["f1"] > 0.6 and events["always_on"]["mean"]["f1"] == 1 and events["mean"]["time_in_alarm"] > 0.2
    )
    assert kinds(summary["concerns"]) == ["events"] and events["false_alarms_per_day_ci95"]["pooled"][1] > 150


def test_a_label_that_follows_the_sessions_number_is_named_unless_the_order_varies():
    def made(shift):
        rng, arms = np.random.default_rng(0), ("placebo", "drug")
        return [
            in_memory(noise(rng, 10), p, session=s + 1, label=arms[(s + p * shift) % 2]) for p, s in np.ndindex(10, 2)
        ]

    (concern,) = concerns(made(0), {})
    assert "number of the session" in concern["message"] and concerns(made(1), {}) == []


HEADERS = {
    "range of values": lambda person, label: {"limit": (200, 3276)[label]},
    "date": lambda person, label: {"date": datetime.date((2012, 2021)[label], 3, 1 + person)},
    "date in": lambda person, label: {"date": datetime.date(2020, 2 + 5 * label, 1 + person)},
    "time of day": lambda person, label: {"time": datetime.time(8 + 6 * label, person)},
}


def edf(path, rng, limit=500, date=datetime.date(2020, 3, 1), time=datetime.time(9)):
    signal = edfio.EdfSignal(
        noise(rng, 4)[0], SFREQ, label="Cz", physical_dimension="uV", physical_range=(-limit, limit)
    )
    edfio.Edf([signal], recording=edfio.Recording(startdate=date), starttime=time).write(path)
    return path


@pytest.mark.parametrize("fact", HEADERS)
def test_a_label_that_follows_a_fact_of_the_header_is_named(fact, tmp_path):
    rng = np.random.default_rng(0)
    paths = [edf(tmp_path / f"{person}.edf", rng, **HEADERS[fact](person, person % 2)) for person in range(18)]

    def labelled(run):
        return [Recording.from_file(path, subject=p, label="ab"[p // run % 2]) for p, path in enumerate(paths)]

    (concern,) = concerns(labelled(1), {})
    assert concern["kind"] == "acquisition" and fact in concern["message"] and concerns(labelled(2), {}) == []


def test_a_class_that_was_always_recorded_first_is_named(tmp_path):
    rng, made = np.random.default_rng(0), []
    for person, visit in np.ndindex(12, 2):
        path = edf(tmp_path / f"{person}_{visit}.edf", rng, date=datetime.date(2020, 1 + person, 1 + 7 * visit))
        made.append(Recording.from_file(path, subject=person, label="ab"[visit]))
    (concern,) = concerns(made, {})
    assert concern["kind"] == "time" and "order in which a person's files" in concern["message"]


def test_an_array_whose_rows_come_in_blocks_is_named():
    rng, blocks = np.random.default_rng(0), np.repeat(list("abcd"), 30)

    def found(labels):
        made = Recording.from_arrays(
            rng.normal(0, 10, (120, 2, 2 * SFREQ)), labels, subjects=[0] * 120, sfreq=SFREQ, unit="uV"
        )
        return concerns(made, {"split.unit": "trial"})

    (concern,) = found(blocks)
    assert concern["kind"] == "time" and "array's rows" in concern["message"] and found(rng.permutation(blocks)) == []


def test_a_comparison_does_not_reward_guessing_the_larger_class(tmp_path):
    rng = np.random.default_rng(0)
    made = [in_memory(noise(rng, 20, 0), person, label="patient" if person < 6 else "control") for person in range(30)]
    for name, balance in (("even", "weights"), ("biased", None)):
        settings = {"model.classifier": "logistic", "split.folds": 3, "train.balance": balance}
        eeglight.run("custom", settings, model="bandpower", data=made, out=tmp_path / name, workers=0)
    fair, plain = (compare([tmp_path / "even", tmp_path / "biased"], metric) for metric in (None, "accuracy"))
    assert abs(fair.pairs.rows[0][3]) < 0.08 and min(fair.pairs.rows[0][-2:]) > 0.05
    assert plain.pairs.rows[0][3] < -0.1 and "rewards guessing" in plain.warnings[0]


def test_what_can_never_be_sound_is_refused(tmp_path):
    with pytest.raises(InputError, match="takes all the signal of 'rest'"):
        concerns(file_for_each_class(6), CALIBRATION | {"adapt.seconds": 35})
    rng = np.random.default_rng(0)
    trials = [own[0] for own in noise_studies.trials_of_two_lengths(rng, 6)]
    made = [in_memory(noise(rng, 72), person, spans=own) for person, own in enumerate(trials)]
    with pytest.raises(InputError, match="learn the labels from those lengths"):
        summary_of({"model": IN_CONTEXT}, made, tmp_path / "run")


def test_every_setting_is_drawn_or_known_to_be_harmless():
    for section in ("preprocess", "window", "split", "adapt", "calibrate"):
        drawn = {key.partition(".")[2] for key in CHOICES if key.startswith(f"{section}.")}
        assert {item.name for item in fields(SECTIONS[section])} == drawn | NOT_DRAWN.get(section, set())


@pytest.mark.slow
def test_drawn_studies_of_noise_score_at_chance_or_raise_a_concern_or_are_refused(tmp_path):
    outcomes = [noise_studies.outcome(noise_studies.draw(seed), tmp_path / str(seed)) for seed in range(24)]
    assert outcomes.count("silent") <= 2, outcomes  # an honest interval lies above chance once in forty
    assert outcomes.count("chance") >= 8 and outcomes.count("concern") >= 3
