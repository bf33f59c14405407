from dataclasses import replace

import numpy as np
import pytest
from planted_tasks import CHANNELS, accuracy, at, first_fit, flicker, imagery, oddball, rhythm, study
from toys import experiment, people

import eeglight
from eeglight.api.explain import explain
from eeglight.api.stress import stress
from eeglight.core.errors import InputError
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.streaming import score_recording
from eeglight.models.base import MODELS
from eeglight.models.estimators.covariances import CspRidge
from eeglight.predictors.building import load_predictor
from eeglight.predictors.ensemble.inner_folds import at_most, design_of
from eeglight.predictors.ensemble.weights import comparable, fit_weighting

HANDS = ("left", "right")
QUICK = {"model.effort": "quick"}
FEW = QUICK | {"model.families": ["csp_lda", "evoked_lda"]}


def nothing(rng, label, time):
    return at(Cz=0 * time)


def weights(result):
    return {family["name"]: family["weight"] for family in result.extras["blend"]["families"] if "weight" in family}


def test_the_weighting_ignores_confident_noise_and_adds_up_independent_evidence():
    rng, labels = np.random.default_rng(0), np.arange(4000) % 2
    margins = np.stack([2 * labels - 1 + rng.standard_normal(4000) for _ in range(2)] + [rng.standard_normal(4000)])
    outputs = np.stack([np.zeros_like(margins), margins * [[1], [5], [20]]], axis=-1)
    blend = fit_weighting(outputs, labels, np.ones(4000), has_classes=True)
    np.testing.assert_allclose(blend.shares, [0.5, 0.5, 0], atol=0.05)
    # The true log odds are twice the sum of the two margins.
    odds = np.diff(np.tensordot(blend.factors, comparable(outputs, True), 1) + blend.offset)[:, 0]
    assert np.abs(odds - 2 * margins[:2].sum(axis=0)).mean() < 0.35


@pytest.mark.parametrize(
    ("effect", "labels", "leaders"),
    [
        (imagery, HANDS, ("tangent_space", "tangent_8_30", "csp_lda", "csp_8_30", "feature_linear", "minirocket")),
        pytest.param(oddball, ("other", "target"), ("xdawn", "evoked_lda", "trca"), marks=pytest.mark.slow),
        pytest.param(flicker, ("rest", "up", "down", "left"), ("cca",), marks=pytest.mark.slow),
    ],
)
def test_the_weight_goes_to_the_families_that_can_see_the_effect(effect, labels, leaders, tmp_path):
    job, result, test, val = first_fit(study(effect, labels), tmp_path, QUICK)
    assert accuracy(test) > 0.85 and sum(weights(result)[name] for name in leaders) > 0.5
    assert len(val) == len(job.sides.train + job.sides.val) and not set(val.subject) & set(test.subject)


@pytest.mark.slow
def test_an_ensemble_of_some_inner_folds_can_be_as_large_as_the_final_one():
    """Else a threshold that was chosen on the first lies beyond every output of the second."""
    rng, labels = np.random.default_rng(0), np.tile([0, 1], 100)
    outputs = rng.normal(size=(2, 200, 2))
    outputs[:, :, 1] += 3 * (labels - 0.5) * np.repeat([1, -1], 100)  # the other half of the people contradicts it
    final = fit_weighting(outputs, labels, np.ones(200), has_classes=True)
    free = fit_weighting(outputs[:, :100], labels[:100], np.ones(100), has_classes=True)
    held = free.as_sure_as(final, outputs[:, 100:])
    whole, large, alike = (np.tensordot(one.factors, comparable(outputs, True), 1).std() for one in (final, free, held))
    assert large > 10 * whole > 0.1 and alike == pytest.approx(whole, rel=0.2)


def test_the_patterns_point_at_the_planted_rhythm(tmp_path):
    found = first_fit(study(imagery, HANDS), tmp_path, FEW)[1].extras["blend"]["patterns"]
    (spectra,) = np.array(found["spectra"])
    assert found["classes"] == ["right"]
    mu = spectra[:, np.isin(found["hz"], range(9, 14))].mean(axis=1)
    assert (CHANNELS[mu.argmin()], CHANNELS[mu.argmax()]) == ("C3", "C4")
    assert 9 <= found["hz"][spectra[CHANNELS.index("C3")].argmin()] <= 13


def test_changing_the_test_sides_labels_changes_no_prediction(tmp_path):
    data = study(imagery, HANDS)
    *_, before, _ = first_fit(data, tmp_path, FEW)
    swapped = [
        replace(one, spans=tuple(span._replace(label=HANDS[n // 7 % 2]) for n, span in enumerate(one.spans)))
        if one.subject in before.subject
        else one
        for one in data
    ]
    *_, after, _ = first_fit(swapped, tmp_path, FEW)
    assert (before.label != after.label).any()
    np.testing.assert_array_equal(before.logits, after.logits)


def test_no_family_is_trained_on_the_windows_that_it_is_validated_on(tmp_path):
    job, *_ = first_fit(study(imagery, HANDS), tmp_path, {"model": "evoked_lda"})
    fold = replace(job.training_fold(), model=MODELS.choose("auto", {"families": ["tangent_8_30"]}))
    known = fold.train + fold.val
    model, val = fold.learn(known, may_use_val=True).validation[0]
    flipped = replace(known, label=np.where(np.isin(known.index, val.index), 1 - known.label, known.label))
    other, same = fold.learn(flipped, may_use_val=True).validation[0]
    np.testing.assert_array_equal(val.index, same.index)
    one, another = (fold.logits(blend, val)[:, 0] for blend in (model, other))
    assert np.corrcoef(one, another)[0, 1] == pytest.approx(1)
    assert np.abs(another).max() < 4.01 * np.abs(fold.logits(other.members[0].model, val)).max()


def test_a_family_that_fails_is_left_out_with_a_note(tmp_path, monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError("planted")

    monkeypatch.setattr(CspRidge, "_learn", fail)
    _, result, *_ = first_fit(study(oddball, ("other", "target")), tmp_path, FEW)
    assert weights(result) == {"evoked_lda": 1} and "csp_lda failed" in result.notes[0] and "planted" in result.notes[0]


@pytest.mark.slow
def test_one_person_to_train_on_gives_an_ensemble_and_no_validation(tmp_path):
    _, result, test, val = first_fit(study(imagery, HANDS, people=2, trials=60), tmp_path, FEW, {"split.folds": 2})
    assert accuracy(test) > 0.7 and not len(val) and "blocks of time" in result.notes[0]


@pytest.mark.slow
def test_another_recipe_keeps_its_validation_side_held_out(tmp_path):
    job, *_ = first_fit(study(imagery, HANDS, people=9), tmp_path, FEW)
    fold = job.training_fold()
    flipped = replace(fold.val, label=1 - fold.val.label)
    one, other = (fold.logits(fold.learn(fold.train, val).fitted, fold.val) for val in (fold.val, flipped))
    np.testing.assert_array_equal(one, other)


@pytest.mark.slow
def test_it_predicts_a_number(tmp_path):
    def graded(rng, label, time):
        return at(O1=np.exp((float(label) - 45) / 25) * 2 * rhythm(rng, len(time)))

    data = study(graded, lambda person, _: str(20 + 4 * person), people=15, trials=10)
    _, result, test, _ = first_fit(data, tmp_path, QUICK, {"objective": "regression"})
    assert np.mean((test.logits[:, 0] - test.target) ** 2) < 0.4 * test.target.var()
    assert "xdawn" not in weights(result)


@pytest.mark.parametrize(("unit", "in_sequence"), [("subject", True), ("trial", False)])
def test_context_needs_whole_recordings_held_out(unit, in_sequence, tmp_path):
    """Held-out trials end where their label ends, so neighbours would give the label away."""
    job, *_ = first_fit(study(imagery, HANDS), tmp_path, {"model": "evoked_lda", "split.unit": unit})
    assert design_of(job.training_fold(), job.sides.train).scored_in_sequence == in_sequence


def test_thinning_spares_the_rare_class(tmp_path):
    job, *_ = first_fit(study(oddball, ["other"] * 7 + ["target"]), tmp_path, {"model": "evoked_lda"})
    windows = job.sides.train + job.sides.val
    thinned = at_most(windows, 50)
    assert len(thinned) == len(windows) and sorted(np.bincount(thinned.scored().label)) == [16, 34]


def test_a_quick_report_promises_no_networks_for_more_windows(tmp_path):
    config = experiment(model={"name": "auto", "effort": "quick"}, split={"folds": 2})
    page = eeglight.run(config, data=people(4), out=tmp_path, workers=0).report.read_text()
    assert "eegnet. That takes model.effort=normal" in page
    assert "networks need" not in page and "families none" not in page


def test_a_wrong_family_is_named(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'xdawn'"):
        first_fit(study(imagery, HANDS), tmp_path, {"model.families": ["xdown"]})


@pytest.mark.slow
def test_it_is_reported_explained_stressed_and_exported(tmp_path):
    data = study(imagery, HANDS)
    run = eeglight.run("auto", FEW | {"window.seconds": 1, "split.folds": 3}, data=data, out=tmp_path, workers=0)
    assert "csp_lda leads most often" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figures" / "family_spectra.svg").exists()
    assert explain(tmp_path, methods=["occlusion"], windows=8, data=data)[0].exists()
    _, (curve,) = stress(tmp_path, disturbances=["noise"], data=data)
    assert curve.scores[-1]["accuracy"]["mean"] < curve.scores[0]["accuracy"]["mean"] - 0.1
    model, new = ExportedModel.load(run.export(tmp_path / "model", data=data)), study(imagery, HANDS, people=7)[-1]
    predicted = np.array(model.fitted.signal.classes)[score_recording(model, new.source)[1].argmax(axis=1)]
    assert np.mean(predicted == [span.label for span in new.spans]) > 0.8


@pytest.mark.slow
def test_a_report_at_chance_says_what_was_tried_and_what_could_have_been_found(tmp_path):
    data = study(nothing, HANDS, people=12)
    eeglight.run("auto", FEW | {"window.seconds": 1, "split.folds": 3}, data=data, out=tmp_path, workers=0)
    page = (tmp_path / "report.html").read_text()
    assert "does not clearly beat chance" in page and "evoked_lda" in page and "leads most often" not in page
    # For 384 independent windows, the standard error is 0.026, and 2.8 of them are 0.07.
    assert 0.54 < float(page.partition("balanced accuracy of about ")[2][:4]) < 0.66


@pytest.mark.slow
def test_networks_learn_from_little_data_and_are_averaged_over_the_inner_folds(tmp_path):
    job, _, test, _ = first_fit(study(oddball, ("other", "target")), tmp_path, QUICK, {"model.families": ["eegnet"]})
    assert accuracy(test) > 0.75 and len(load_predictor(job.folder).members) == 3


def test_a_seizure_is_found_under_an_electrode_that_no_known_patient_had_it_under(tmp_path):
    names, made, seconds = ["F7", "T7", "P7", "F3", "C3", "P3", "F4", "C4", "P4"], [], np.arange(16 * 64) / 64
    for person in range(9):
        values = np.random.default_rng(person).normal(0, 10, (9, 2, len(seconds)))
        values[person, 1] += 40 * np.sin(2 * np.pi * 4 * seconds)
        described = {"sfreq": 64, "unit": "uV", "channels": names, "spans": [(0, 16, "calm"), (16, 32, "ictal")]}
        made.append(eeglight.Recording.from_array(values.reshape(9, -1), subject=person, **described))
    _, result, test, _ = first_fit(made, tmp_path, QUICK)
    assert accuracy(test) > 0.95 and max(weights(result), key=weights(result).get) == "pooled_linear"
    assert "cca" not in weights(result)
