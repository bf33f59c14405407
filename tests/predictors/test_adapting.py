"""Adapting to a new person, on people who each have their own gains."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from edfio import Edf, EdfAnnotation, EdfSignal
from toys import CHANNELS, SFREQ, experiment, recording, signal_of, tiny_network

import eeglight
from eeglight.api.explain import explain
from eeglight.api.stress import stress
from eeglight.corpora.recording import Span
from eeglight.signals import alignment

UNLABELLED = {"adapt.mode": "unlabelled"}


def unlike_people(count=8, flipped=(), seed=0):
    """Blocks of 2 s. In `b`, C3 is twice as loud. Each person's gains differ far more than that."""
    rng, made = np.random.default_rng(seed), []
    for person in range(count):
        labels = np.concatenate([rng.permutation([0, 1]) for _ in range(10)])
        values = rng.standard_normal((len(CHANNELS), len(labels) * 2 * SFREQ))
        values[0] *= np.repeat(np.where(labels == (person not in flipped), 2, 1), 2 * SFREQ)
        spans = [(2 * n, 2 * n + 2, "ab"[label]) for n, label in enumerate(labels)]
        made.append(recording(f"r{person}", f"p{person}", 10 * values * np.exp(rng.normal(size=(3, 1))), spans))
    return made


def run(folder, made, *overrides, **options):
    config = experiment(split={"folds": 2, "find_copies": False})
    return eeglight.run(config, *overrides, data=made, out=folder, workers=0, **options)


def score(done):
    return done.summary["test"]["balanced_accuracy"]["mean"]


def write(path, values, spans=()):
    signals = [
        EdfSignal(row, SFREQ, label=name, physical_dimension="uV") for row, name in zip(values, CHANNELS, strict=True)
    ]
    Edf(signals, annotations=[EdfAnnotation(s.start_s, s.stop_s - s.start_s, s.label) for s in spans]).write(path)
    return path


@pytest.mark.parametrize("mean", ["riemann", "euclid"])
def test_aligned_covariances_have_the_identity_as_their_mean(mean):
    from pyriemann.geometry.mean import gmean

    signal = (np.eye(3) + 0.5) @ np.random.default_rng(0).normal(3, 1, (20, 2, 3, 400)).astype(np.float32)
    covariances = np.array([[np.cov(band, ddof=0) for band in window] for window in signal])
    whitened = alignment.whitening(signal, mean)(signal)
    for aligned in (alignment.recentring(covariances, mean)(covariances)[:, 1], [np.cov(w[1]) for w in whitened]):
        np.testing.assert_allclose(gmean(np.array(aligned), metric=mean), np.eye(3), atol=0.01)


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"model": "tangent_space"},
        {"train.augment": {"noise": 1}, "train.interpolate": True},
        {"transforms": ["whiten_channels"]},
        tiny_network,
    ],
    ids=["numbers", "covariances", "defended", "transformed", "network"],
)
def test_aligning_finds_an_effect_that_peoples_gains_hide(model, tmp_path):
    overrides, options = ({"train.max_epochs": 8}, {"model": model}) if callable(model) else (model, {})
    adapted = run(tmp_path / "adapted", unlike_people(), overrides, UNLABELLED, **options)
    assert score(adapted) > 0.9 and adapted.summary["adapted"] and "ADAPTED" in adapted.report.read_text()
    if not model:
        plain = run(tmp_path / "plain", unlike_people())
        assert score(plain) < 0.75 and plain.summary["adapted"] is False and "ADAPTED" not in plain.report.read_text()


def test_calibration_reads_only_the_first_part_and_never_scores_it(tmp_path):
    settings = {"adapt": {"mode": "calibration", "seconds": 8}}
    made = unlike_people()
    before = run(tmp_path / "before", made, settings)
    assert score(before) > 0.9 and before.predictions.start_s.min() == 8

    # Another ending, and other labels in the first part, leave this person's earlier predictions as they were.
    values = signal_of(made[0]) * np.where(np.arange(40 * SFREQ) < 20 * SFREQ, 1, 5)
    spans = [Span(s.start_s, s.stop_s, "ab"[s.label == "a"]) if s.stop_s <= 8 else s for s in made[0].spans]
    after = run(tmp_path / "after", [recording("r0", "p0", values, spans), *made[1:]], settings)
    early = [done.predictions.query("subject == 'p0' and stop_s <= 20").p_b for done in (before, after)]
    assert len(early[0]) == 12
    np.testing.assert_allclose(*early, atol=1e-6)


def test_labels_of_the_first_part_mend_a_person_whose_effect_is_reversed(tmp_path):
    made, settings = unlike_people(12, flipped=[0]), {"adapt": {"mode": "calibration", "seconds": 16}}
    without, labelled = (run(tmp_path / str(use), made, settings, {"adapt.labels": use}) for use in (False, True))
    assert without.summary["per_subject"]["p0"]["accuracy"] < 0.2
    assert labelled.summary["per_subject"]["p0"]["accuracy"] > 0.8

    model, (new,) = labelled.export(tmp_path / "model.eeglight", data=made), unlike_people(1, flipped=[0], seed=5)
    files = write(tmp_path / "marked.edf", signal_of(new), new.spans[:8]), write(tmp_path / "bare.edf", signal_of(new))
    marked, bare = eeglight.predict(model, files, out=tmp_path / "out")
    table = pd.read_csv(marked.files[0])
    assert table.start_s.min() == 16 and "needs labels for the first 16 s" in bare.error
    assert np.mean((table.p_b > 0.5) == np.repeat([span.label == "b" for span in new.spans[8:]], 2)) > 0.8


def test_predict_evaluate_and_stress_adapt_as_the_run_did(tmp_path):
    made, (new,) = unlike_people(), unlike_people(1, seed=5)
    done = run(tmp_path / "run", made, UNLABELLED)
    _, (curve,) = stress(done.folder, disturbances=["gain_drift"], data=made)
    assert curve.scores[1]["balanced_accuracy"]["mean"] == pytest.approx(score(done), abs=0.05)
    assert explain(done.folder, windows=8, data=made)[0].exists()

    model, values = done.export(tmp_path / "model.eeglight", data=made), signal_of(new) * [[9], [0.2], [1]]
    is_b = np.repeat([span.label == "b" for span in new.spans], 2 * SFREQ)
    whole = write(tmp_path / "whole.edf", values)
    evaluated = eeglight.evaluate(
        model, data=[eeglight.Recording.from_file(whole, subject="new", spans=new.spans)], out=tmp_path / "evaluated"
    )
    assert evaluated.summary["adapted"] and score(evaluated) > 0.9
    (result,) = eeglight.predict(model, whole, out=tmp_path / "out")
    np.testing.assert_allclose(pd.read_csv(result.files[0]).p_b, evaluated.predictions.p_b, atol=1e-4)

    halves = [write(tmp_path / "a.edf", values[:, ~is_b]), write(tmp_path / "b.edf", values[:, is_b])]
    a, b = (pd.read_csv(r.files[0]).p_b for r in eeglight.predict(model, halves, out=tmp_path, together=True))
    assert a.mean() < 0.2 and b.mean() > 0.8


def test_one_label_for_each_person_draws_a_warning(tmp_path):
    made = [replace(r, spans=(Span(0, 40, "ab"[n % 2]),)) for n, r in enumerate(unlike_people())]
    assert any("erases what shows that label" in note for note in run(tmp_path, made, UNLABELLED).summary["notes"])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"adapt.seconds": 30}, "Add adapt.mode=calibration"),
        ({"adapt": {"mode": "calibration", "seconds": 40}}, "nothing is left to score"),
        ({"adapt": {"mode": "calibration", "seconds": 0.5}}, "Raise adapt.seconds"),
    ],
)
def test_settings_that_cannot_work_are_refused(overrides, message, tmp_path):
    with pytest.raises(eeglight.InputError, match=message):
        run(tmp_path, unlike_people(), overrides)
