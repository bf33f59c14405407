import pickle
import random

import mne
import numpy as np
import pytest
import sklearn
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from toys import CHANNELS, SFREQ, tiny_network

import eeglight
from eeglight import Decoder, InputError

LOGISTIC = {"model.classifier": "logistic"}
FOLDS = []


def trials(count=48, seed=0):
    """Microvolts of six people. In the class `move`, C3 carries a 10 Hz rhythm."""
    rng = np.random.default_rng(seed)
    X, y = 10 * rng.standard_normal((count, 3, SFREQ)), np.array(["rest", "move"] * (count // 2))
    X[y == "move", 0] += 20 * np.sin(2 * np.pi * 10 * np.arange(SFREQ) / SFREQ + rng.uniform(0, 6, (count // 2, 1)))
    return X, y, np.arange(count) * 6 // count


def epochs_of(X, y):
    """With a trigger channel that gives the label away."""
    trigger = np.broadcast_to((y == "move")[:, None, None], (len(X), 1, SFREQ))
    info = mne.create_info([*CHANNELS, "STI"], SFREQ, ["eeg"] * 3 + ["stim"])
    return mne.EpochsArray(np.concatenate([X * 1e-6, trigger], axis=1), info, verbose="error")


def bandpower(settings=None, **arguments):
    return Decoder("bandpower", LOGISTIC | (settings or {}), **{"sfreq": SFREQ, "channels": CHANNELS} | arguments)


@pytest.fixture(scope="module")
def fitted():
    return bandpower().fit(*trials())


def test_it_finds_a_planted_effect_in_a_pipeline_and_none_in_shuffled_labels():
    X, y, people = trials(96)
    pipeline, options = make_pipeline(FunctionTransformer(np.negative), bandpower()), {"cv": GroupKFold(2)}
    assert is_classifier(pipeline)
    assert cross_val_score(pipeline, X, y, groups=people, scoring="roc_auc", **options).min() > 0.95
    assert cross_val_score(pipeline, X, np.random.default_rng(0).permutation(y), groups=people, **options).mean() < 0.65


def test_epochs_volts_and_microvolts_give_the_same_probabilities(fitted):
    (X, y, _), (new, labels, _) = trials(), trials(seed=1)
    expected = fitted.predict_proba(new)
    assert list(fitted.classes_) == ["move", "rest"] and (fitted.predict(new) == labels).mean() > 0.95
    from_epochs, in_volts = Decoder("bandpower", LOGISTIC).fit(epochs_of(X, y), y), bandpower().fit(X * 1e-6, y)
    assert from_epochs.signal_.channels == CHANNELS and in_volts.unit_ == "V"
    reordered = epochs_of(new, labels).reorder_channels(["C4", "STI", "Cz", "C3"])
    for found in (from_epochs.predict_proba(reordered), in_volts.predict_proba(new * 1e-6)):
        np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_splitter_and_a_search_can_take_epochs():
    X, y, _ = trials(16)
    grid = {"settings": [LOGISTIC | {"preprocess.channels": ["C4"]}, LOGISTIC]}
    search = GridSearchCV(Decoder("bandpower"), grid, cv=2, refit=False, error_score="raise")
    assert search.fit(epochs_of(X, y), y).best_index_ == 1


@pytest.mark.slow
def test_it_clones_and_pickles(fitted):
    X = trials(4, seed=1)[0]
    blend = Decoder(settings={"model.families": ["tangent_space", "csp_lda"]}, sfreq=SFREQ).fit(*trials())
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(blend)).predict_proba(X), blend.predict_proba(X))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict_proba(X), fitted.predict_proba(X))
    with pytest.raises(NotFittedError):
        pickle.loads(pickle.dumps(clone(fitted))).predict(X)


def test_routed_groups_stay_on_one_side_of_the_inner_splits():
    @eeglight.register_recipe("watched")
    def watched(fold):
        for pair in [(fold.train, fold.val), *fold.inner_folds(2)]:
            FOLDS.append([set(fold.source.people(side)) for side in pair])
        return fold.learn(fold.train)

    X, y, people = trials()
    with sklearn.config_context(enable_metadata_routing=True):
        cross_val_score(bandpower({"recipe": "watched"}), X, y, cv=GroupKFold(2), params={"groups": people})
    assert len(FOLDS) == 6 and all(train and val and not train & val and len(train | val) == 3 for train, val in FOLDS)


def test_it_predicts_numbers_from_the_mean_of_shorter_windows():
    rng = np.random.default_rng(0)
    y = rng.uniform(20, 60, 60)
    X = rng.standard_normal((60, 1, 4 * SFREQ)) * np.exp(y / 10)[:, None, None]
    decoder = bandpower({"objective": "regression", "window": {"seconds": 2}}, channels=None).fit(X[:40], y[:40])
    assert is_regressor(decoder) and not hasattr(decoder, "predict_proba") and decoder.signal_.seconds == 2
    assert decoder.score(X[40:], y[40:]) > 0.9


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda X, y, _: Decoder("bandpower").fit(X, y), "sfreq=250"),
        (lambda X, y, _: bandpower().fit(X[:, 0], y), "trials, channels, samples"),
        (lambda X, y, _: bandpower().fit(X, y[1:]), "each of the 8 trials"),
        (lambda X, y, _: bandpower().fit(X, np.linspace(0, 1, 8)), "regression"),
        (lambda X, y, _: bandpower().fit(np.where(X[3, 0, 0] == X, np.nan, X), y), "trials 3 hold NaN"),
        (lambda X, y, _: bandpower({"split.folds": 3}).fit(X, y), "no setting split.folds"),
        (lambda X, y, _: bandpower({"train.lrr": 3}).fit(X, y), "train.lr"),
        (lambda X, y, _: bandpower({"window.seconds": 3}).fit(X, y), "longer than the trials"),
        (lambda X, y, _: bandpower(sfreq=100).fit(epochs_of(X, y), y), "preprocess.sfreq"),
        (lambda X, y, fitted: fitted.predict(X * 1e-6), "same unit"),
        (lambda X, y, fitted: fitted.predict(X[..., :32]), "last 0.5 s"),
        (lambda X, y, fitted: fitted.predict(X[:, :2]), "3 channel names"),
    ],
)
def test_wrong_input_is_named(attempt, message, fitted):
    with pytest.raises(InputError, match=message):
        attempt(*trials(8)[:2], fitted)


@pytest.mark.slow
def test_a_network_of_ones_own_repeats_pickles_and_leaves_the_callers_generators_alone():
    import torch

    (X, y, people), (new, labels, _) = trials(), trials(seed=1)
    decoder = Decoder(tiny_network, {"train.lr": 0.03, "train.max_epochs": 12}, sfreq=SFREQ)
    before = random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()
    chances = decoder.fit(X, y, people).predict_proba(new)
    assert before == (random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist())
    assert decoder.score(new, labels) > 0.9
    np.testing.assert_array_equal(clone(decoder).fit(X, y, people).predict_proba(new), chances)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(decoder)).predict_proba(new), chances)


@pytest.mark.slow
def test_a_sequence_model_cannot_read_the_order_of_the_trials():
    X, y, _ = trials(12)
    small = {"model": {"width": 4, "hidden": 4, "sequence": 3}, "train.max_epochs": 1}
    decoder = Decoder("tiny_sleep_net", small, sfreq=SFREQ).fit(X, y)
    np.testing.assert_allclose(decoder.predict_proba(X[::-1])[::-1], decoder.predict_proba(X), atol=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("model", "as_epochs"), [("bandpower", False), ("auto", True)])
def test_it_runs_in_a_moabb_evaluation(model, as_epochs, tmp_path, monkeypatch):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))  # MOABB writes to MNE's settings
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSubjectEvaluation
    from moabb.paradigms import LeftRightImagery

    class Planted(FakeDataset):
        """The fake data is noise. In the first subject it stays so, and the others get a rhythm."""

        def _get_single_subject_data(self, subject):
            sessions = super()._get_single_subject_data(subject)
            raw = sessions["0"]["0"]
            for onset, _, code in mne.find_events(raw, verbose="error") if subject > 1 else ():
                if code == 1:
                    raw._data[0, onset : onset + 384] += 2e-5 * np.sin(2 * np.pi * 11 * np.arange(384) / 128)
            return sessions

    dataset = Planted(["left_hand", "right_hand"], 1, 1, n_subjects=3, seed=0, duration=170, n_events=40)
    evaluation = CrossSubjectEvaluation(LeftRightImagery(), [dataset], hdf5_path=str(tmp_path), return_epochs=as_epochs)
    settings = {"model.effort": "quick"} if model == "auto" else LOGISTIC
    decoder = Decoder(model, settings) if as_epochs else Decoder(model, settings, sfreq=128)
    noise, *planted = evaluation.process({model: make_pipeline(decoder)}).sort_values("subject")["score"]
    assert len(planted) == 2 and min(planted) > 0.9 and 0.25 < noise < 0.75
