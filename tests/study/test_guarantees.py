"""The promises of docs/protocols.md, on whole runs."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from toys import SFREQ, experiment, people, recording, results_in, signal_of, tiny_network

import eeglight
from eeglight.core.user_code import describe_code
from eeglight.corpora.recording import Span
from eeglight.runs.stored import StoredRun

LR_SWEEP = {"space": {"train.lr": [1e-5, 0.003, 0.05]}}


def run(out, data, *overrides, **sections):
    return eeglight.run(experiment(**sections), *overrides, data=data, out=out, workers=0)


def sweep_network(out, data, *overrides, **sections):
    config = experiment(**{"sweep": LR_SWEEP} | sections)
    return eeglight.sweep(config, *overrides, data=data, out=out, model=tiny_network, workers=0)


def weights(fit):
    with np.load(fit.folder / "weights.npz") as file:
        return {name: array.tobytes() for name, array in file.items()}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return sweep_network(tmp_path_factory.mktemp("swept"), people(4), "split.folds=loo", "train.balance=resample")


@pytest.mark.parametrize("change", ["labels", "signal"])
def test_the_test_side_changes_neither_weights_nor_the_chosen_candidate(swept, tmp_path, change):
    made = people(4)
    if change == "labels":
        made[0] = replace(made[0], spans=(Span(0, 3, "b"), Span(3, 16, "a")))
    else:
        made[0] = recording("r0", "p0", 40 * signal_of(made[0])[:, ::-1] + 100, made[0].spans)
    changed = sweep_network(tmp_path, made, "split.folds=loo", "train.balance=resample")
    before, after = StoredRun(swept.folder), StoredRun(changed.folder)
    assert set(after.chosen()[0].predictions().subject) == {"p0"}
    for old, new in zip(before.record.candidates, after.record.candidates, strict=True):
        assert weights(before.fits(old)[0]) == weights(after.fits(new)[0])
    trained_on_p0 = zip(before.fits(old)[1:], after.fits(new)[1:], strict=True)
    assert any(weights(one) != weights(other) for one, other in trained_on_p0)
    assert before.chosen()[0].candidate.number == after.chosen()[0].candidate.number
    assert changed.summary["per_fold"][0]["accuracy"] != swept.summary["per_fold"][0]["accuracy"]


def test_the_headline_takes_each_folds_own_best_candidate(tmp_path):
    result = sweep_network(tmp_path, people(6, effect=0.5), "sweep.metric=loss")
    record = json.loads((tmp_path / "run.json").read_text())
    for fold, row in enumerate(result.summary["per_fold"]):
        folders = [tmp_path / "fits" / candidate["fits"][fold] for candidate in record["candidates"]]
        losses = [json.loads((folder / "result.json").read_text())["val"]["loss"] for folder in folders]
        assert row["candidate"] == np.argmin(losses)
        logits = np.load(folders[row["candidate"]] / "test.npz")["logits"]
        written = result.predictions.query("fold == @fold").p_b
        np.testing.assert_allclose(written, 1 / (1 + np.exp(logits[:, 0] - logits[:, 1])), atol=1e-6)
    assert result.summary["best_params"] == {"train.lr": result.trials.set_index("train.lr").val_loss.idxmin()}


def test_labels_tied_only_to_identity_score_at_chance_unless_windows_leak(tmp_path):
    rng = np.random.default_rng(0)
    made = []
    for person in range(60):
        own_gains = np.exp(rng.standard_normal((3, 1)))
        values = own_gains * rng.standard_normal((3, 16 * SFREQ))
        made.append(recording(f"r{person}", f"p{person}", values, [(0, 16, "ab"[person % 2])]))
    honest = run(tmp_path / "honest", made, model="bandpower").summary
    leaky = run(tmp_path / "leaky", made, "split.unit=window", "split.allow_leakage=true", model="bandpower")
    low, high = honest["test"]["accuracy"]["ci95"]
    assert low < 0.5 < high < 0.75 < leaky.summary["test"]["accuracy"]["mean"]
    assert leaky.summary["leaky"] and not honest["leaky"]
    assert "LEAKY" in leaky.report.read_text() and set(leaky.trials.stamp) == {"LEAKY"}


def test_shuffled_labels_score_at_chance(tmp_path):
    scores = run(tmp_path, people(40, seconds=4), "split.shuffle_labels=true").summary["test"]
    assert scores["accuracy"]["ci95"][0] < 0.6 and scores["accuracy"]["mean"] < 0.7
    assert run(tmp_path, people(40, seconds=4)).summary["test"]["accuracy"]["mean"] > 0.95


def test_anyone_can_redo_the_audit_from_the_files(swept):
    splits, predictions = (pd.read_csv(swept.folder / name) for name in ("splits.csv", "predictions.csv"))
    assert (splits.groupby(["fold", "subject"]).role.nunique() == 1).all()
    assert set(splits.role) == {"train", "val", "test"}
    joined = predictions.merge(splits.query("role == 'test'"), on=["fold", "recording"], suffixes=("", "_side"))
    assert len(joined.query("start_s_side <= start_s and stop_s <= stop_s_side")) == len(predictions) == 64
    right = (predictions.p_b > 0.5) == (predictions.label == "b")
    assert right.groupby(predictions.fold).mean().mean() == pytest.approx(swept.summary["test"]["accuracy"]["mean"])


def test_only_what_is_missing_or_changed_is_trained(tmp_path):
    def trained(data, *overrides):
        return run(tmp_path, data, *overrides).summary["fits"]["trained"]

    made = people()
    first = run(tmp_path, made).predictions
    assert trained(made) == trained(made, "description=other", "train.checkpoint_s=1") == 0
    assert trained(made, "seed=1") == trained(made, "window.seconds=2") == trained(made, "preprocess.highpass=1") == 3
    assert trained([*made[1:], recording("r0", "p0", 2 * signal_of(made[0]), made[0].spans)]) == 3
    again = run(tmp_path, made)
    assert again.summary["fits"] == {"trained": 0, "reused": 3, "failed": 0}
    pd.testing.assert_frame_equal(again.predictions, first)


@pytest.mark.parametrize(
    "name", ["fits/*/result.json", "fits/*/test.npz", "summary.json", "predictions.csv", "run.json", "optuna.journal"]
)
def test_a_truncated_file_is_made_again(tmp_path, name):
    whole = run(tmp_path, people()).predictions
    path = next(tmp_path.glob(name))
    path.write_bytes(path.read_bytes()[:-40])
    again = run(tmp_path, people())
    assert again.summary["fits"]["trained"] == int(name.startswith("fits"))
    pd.testing.assert_frame_equal(again.predictions, whole)


def test_a_changed_network_is_trained_again(tmp_path):
    def trained(width):
        def network(signal):
            return tiny_network(signal, width=width)

        return eeglight.run(experiment(), data=people(), model=network, out=tmp_path, workers=0).summary["fits"][
            "trained"
        ]

    assert [trained(2), trained(2), trained(3)] == [3, 0, 3]


def test_a_failing_candidate_is_recorded_and_stops_nothing(tmp_path):
    result = sweep_network(tmp_path, people(), sweep={"space": {"model.fail": [True, False]}})
    assert result.summary["fits"] == {"trained": 3, "reused": 0, "failed": 3} and result.summary["complete"]
    assert list(result.trials.state) == ["failed", "complete"] and "planted failure" in result.trials.error[0]
    assert "Traceback" in json.loads(next(tmp_path.glob("fits/*/failure.json")).read_text())["trace"]


def test_pruning_saves_work_and_keeps_the_good_candidate(tmp_path):
    sweep = {"space": {"train.lr": [1e-7, 1e-6, 1e-5, 0.05]}, "prune": True, "metric": "loss"}
    result = sweep_network(tmp_path, people(5), "split.folds=5", sweep=sweep)
    assert list(result.trials.state) == ["pruned"] * 3 + ["complete"]
    assert result.summary["fits"]["trained"] == 4 + 2 + 3


@pytest.mark.parametrize("method", ["random", "tpe"])
def test_a_longer_search_repeats_the_shorter_one(tmp_path, method):
    import optuna

    def search(trials):
        space = {"preprocess.highpass": {"low": 0.5, "high": 8.0, "log": True}, "window.overlap": [0.0, 0.5]}
        config = experiment(sweep={"method": method, "space": space, "max_trials": trials}, split={"folds": 2})
        return eeglight.sweep(config, data=people(6, 3, effect=0.5), out=tmp_path, workers=0)

    short = search(9).trials
    finished = results_in(tmp_path)
    longer = search(10)
    assert longer.summary["fits"]["trained"] == 2 and finished.items() <= results_in(tmp_path).items()
    pd.testing.assert_frame_equal(longer.trials[:9], short)
    storage = optuna.storages.JournalStorage(
        optuna.storages.journal.JournalFileBackend(str(tmp_path / "optuna.journal"))
    )
    (study,) = optuna.get_all_study_summaries(storage)
    assert study.n_trials == 10
    assert study.best_trial.value == pytest.approx(longer.trials.val_balanced_accuracy.max())


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["sweep.space.split.folds=[2,3]"], "share their classes and test folds"),
        (["sweep.space.window.negative_ratio=[0.1,1]"], "easiest test"),
        (["sweep.space.window.overlap=[0,0.5]", "split.val_fraction=0"], "nothing to choose by"),
    ],
)
def test_a_sweep_that_could_not_choose_fairly_is_refused(tmp_path, overrides, message):
    with pytest.raises(ValueError, match=message):
        eeglight.sweep(experiment(), *overrides, data=people(), out=tmp_path, workers=0)


@pytest.mark.parametrize("override", ["window.negative_ratio=1", "window.positive_overlap=0.5", "window.seconds=3"])
def test_a_sequence_model_is_refused_windows_whose_spacing_shows_their_labels(tmp_path, override):
    with pytest.raises(ValueError, match="would learn the labels"):
        run(tmp_path, people(), override, model="tiny_sleep_net")


def test_a_changed_constant_changes_the_fingerprint_of_a_users_class():
    def fingerprint_with(rate):
        names = {"__name__": "__main__", "RATE": rate, "OTHER": 1}
        methods = "".join(f"  def step{n}(self): return OTHER\n" for n in range(5))
        exec(f"class Net:\n{methods}  def forward(self): return RATE", names)
        return describe_code(names["Net"])

    assert fingerprint_with(0.1) == fingerprint_with(0.1) != fingerprint_with(0.9)
    assert fingerprint_with(np.dtype("f4")) != fingerprint_with(np.dtype("f8"))


def test_users_text_stays_text(tmp_path):
    labels = {"a": "=1+1", "b": "<script>$x_"}
    made = [
        replace(one, subject=f"00{n}", spans=tuple(span._replace(label=labels[span.label]) for span in one.spans))
        for n, one in enumerate(people())
    ]
    result = run(tmp_path, made)
    assert set(result.predictions.label) == set(labels.values()) and "003" in set(result.predictions.subject)
    assert ",=1+1" not in (tmp_path / "predictions.csv").read_text()
    assert "<script>$x_" not in result.report.read_text()
