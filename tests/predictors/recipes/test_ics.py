import csv
import shutil
from collections import Counter

import numpy as np
import pytest
import scipy.io
import torch
from planted_rhythm import compare

import eeglight
from eeglight.core.errors import InputError
from eeglight.corpora.public.drowsiness import CHANNELS
from eeglight.predictors.building import load_predictor
from eeglight.predictors.recipes.channel_selection.votes import confident_rows
from eeglight.predictors.training_fold import TrainingFold
from eeglight.report.sections.channels import section
from eeglight.runs.stored import StoredRun
from eeglight.simulation.drowsiness import PLANTED
from eeglight.simulation.simulate import simulate

SMALL = {"split.folds": 2, "train.max_epochs": 1, "train.batch_size": 10, "train.lr": 1e-2}
BAND_POWER = {"model": "bandpower", "model.classifier": "logistic"}
SELECTORS = {"recipe.top": 5, "sweep.space": {"recipe.selector": ["heat_map", "pearson", "pollination", "random"]}}


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return simulate("drowsiness", tmp_path_factory.mktemp("drowsiness"), samples=10)


@pytest.fixture
def study(corpus, tmp_path, monkeypatch):
    """Runs or sweeps `ics_drowsiness`, without the report."""
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)

    def start(*overrides, data=corpus, out="run"):
        command = eeglight.sweep if any("sweep.space" in override for override in overrides) else eeglight.run
        run = command("ics_drowsiness", SMALL, *overrides, data=data, out=tmp_path / out, workers=0)
        assert not run.summary["fits"]["failed"]
        return run

    return start


def fits(run):
    stored = StoredRun(run.folder)
    return [stored.fits(candidate) for candidate in stored.record.candidates]


def kept(run):
    """The channels of each candidate in each fold."""
    return [[fit.result.extras["channel_selection"]["kept"] for fit in folds] for folds in fits(run)]


def test_a_test_subjects_data_changes_no_selection(study, corpus, tmp_path):
    before = study(SELECTORS)
    tested = [int(name[1:]) for name in before.predictions.query("fold == 0").subject.unique()]
    folder = shutil.copytree(corpus, tmp_path / "changed")
    arrays = {
        name: array for name, array in scipy.io.loadmat(folder / "unbalanced_dataset.mat").items() if name[0] != "_"
    }
    rows = np.isin(arrays["subindex"][:, 0], tested)
    arrays["EEGsample"][rows] = 5 * np.roll(arrays["EEGsample"][rows], 1, axis=1)
    arrays["substate"][rows] = arrays["substate"][rows][::-1]
    scipy.io.savemat(folder / "unbalanced_dataset.mat", arrays)
    old, new = kept(before), kept(study(SELECTORS, data=folder, out="after"))
    assert [folds[0] for folds in old] == [folds[0] for folds in new]
    # The other fold trains on those subjects, so there every selector that looks at data must notice.
    assert [a[1] == b[1] for a, b in zip(old, new, strict=True)] == [False, False, False, True]


def test_a_sweep_over_six_sizes_trains_each_teacher_once(study, monkeypatch):
    stages, learn = Counter(), TrainingFold.learn

    def counted(*args, stage="main", **options):
        stages[stage] += 1
        return learn(*args, stage=stage, **options)

    monkeypatch.setattr(TrainingFold, "learn", counted)
    run = study({"model.filters": 2, "sweep.space": {"recipe.top": [5, 10, 15, 20, 25, 30]}})
    assert stages == {"teacher": 2, "main": 12}
    ranking = kept(run)[4][0]
    for top, (fit, _) in zip(range(5, 26, 5), fits(run), strict=False):
        assert set(load_predictor(fit.folder).signal.channels) == set(ranking[:top])


def test_more_teachers_add_their_votes_to_those_of_the_first(study, monkeypatch):
    polls = iter([([3, 0, 0], 10), ([0, 1, 0], 20), ([0, 1, 0.5], 40)] * 2)

    def poll(*_):
        votes, voters = next(polls)
        return {"votes": votes + [0] * 27, "voters": voters, "too_few": False, "heat": None}

    monkeypatch.setattr("eeglight.predictors.recipes.ics._poll", poll)
    run = study(BAND_POWER, {"recipe.top": 2, "sweep.space": {"recipe.teachers": [3, 2]}})
    assert kept(run) == [[[CHANNELS[1], CHANNELS[0]]] * 2, [[CHANNELS[0], CHANNELS[1]]] * 2]
    assert fits(run)[0][0].result.extras["channel_selection"]["votes"][:3] == pytest.approx([3 / 11, 6 / 11, 2 / 11])


def test_keeping_every_channel_is_the_plain_recipe(study):
    whole = study({"recipe.top": 40})
    assert whole.predictions.equals(study({"recipe": "plain"}, out="plain").predictions)
    assert "keeps all 30 channels" in " ".join(whole.summary["notes"])


def test_occlusion_finds_the_planted_channels_for_a_model_of_features(study):
    assert all(len(set(channels) & set(PLANTED)) >= 4 for channels in kept(study(BAND_POWER, {"recipe.top": 5}))[0])


class ReadsOz(torch.nn.Module):
    """A sequence model that can see one channel only."""

    sequence = 2

    def __init__(self, signal):
        super().__init__()
        self.row, self.linear = signal.channels.index("Oz"), torch.nn.Linear(1, 2)
        self.linear.weight.data = torch.tensor([[-1.0], [1.0]])

    def forward(self, runs):
        return self.linear(runs[:, :, self.row].std(-1, keepdim=True))


def test_occlusion_follows_a_sequence_model(corpus, tmp_path):
    settings = SMALL | {"recipe.top": 1, "window.seconds": 1}
    run = eeglight.run("ics_drowsiness", settings, model=ReadsOz, data=corpus, out=tmp_path, workers=0)
    assert kept(run) == [[["Oz"], ["Oz"]]]


def test_only_confident_and_correct_windows_vote():
    probability = np.tile([0.95, 0.89, 0.91, 0.02], 20)
    labels = np.arange(80) // 40
    logits = np.log(np.where(np.eye(2)[labels], probability[:, None], 1 - probability[:, None]))
    rows, too_few = confident_rows(logits, labels, 0.9)
    assert (list(rows), too_few) == (list(range(0, 80, 2)), False)
    rows, too_few = confident_rows(logits, labels, 0.99)
    assert (list(rows), too_few) == (list(range(0, 80, 4)), True)


def test_an_unsure_teacher_is_reported(study):
    notes = study({"train.lr": 1e-6, "recipe.confidence": 0.999}).summary["notes"]
    assert any(note.startswith("In 2 of 2 folds: Too few training windows") for note in notes)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"recipe.top": 0}, "recipe.top=0"),
        ({"recipe.teachers": 0}, "recipe.teachers=0"),
        ({"recipe.confidence": 90.0}, "probability"),
        ({"recipe.selector": "pollination", "split.val_fraction": 0.7}, "one subject only"),
    ],
)
def test_impossible_settings_are_refused(study, overrides, message):
    with pytest.raises(InputError, match=message):
        study(BAND_POWER, overrides)


def test_the_authors_normalisation_takes_each_test_subject_as_one_batch(study, corpus):
    ((fit, _),) = fits(study({"recipe.top": 30, "model.statistics": "test_subject", "window.seconds": 0.25}))
    predictions, fitted = fit.predictions(), load_predictor(fit.folder)
    subject, arrays = predictions.subject[-1], scipy.io.loadmat(corpus / "unbalanced_dataset.mat")
    samples = arrays["EEGsample"][arrays["subindex"][:, 0] == int(subject[1:])]
    windows = samples.reshape(10, 30, 12, 32).swapaxes(1, 2).reshape(120, 30, 32).astype("float32")
    expected = fitted.network(torch.from_numpy(fitted.inputs(windows))).detach()
    np.testing.assert_allclose(predictions.logits[predictions.subject == subject], expected, atol=1e-4)


def test_the_report_gives_the_curve_the_agreement_and_the_list(corpus, tmp_path):
    space = {"sweep.space": {"recipe.selector": ["heat_map", "random"], "recipe.top": [3, 30]}}
    run = eeglight.sweep("ics_drowsiness", BAND_POWER, {"split.folds": 2}, space, data=corpus, out=tmp_path, workers=0)
    scores, listed = (
        list(csv.DictReader((tmp_path / "tables" / name).read_text().splitlines()))
        for name in ("accuracy_by_channels.csv", "channels.csv")
    )
    assert [float(row["test"]) for row in scores] == pytest.approx(list(run.trials.test_accuracy))
    one, other = kept(run)[0]
    assert float(scores[0]["agreement"]) == pytest.approx(len({*one} & {*other}) / 3)
    assert [float(row["share of folds"]) for row in listed] == sorted(
        ([*one, *other].count(row["channel"]) / 2 for row in listed), reverse=True
    )
    keep = {row["channel"] for row in listed if row["keep"] == "yes"}
    assert len(listed) == len(CHANNELS) and len(keep) == 3 and keep <= set(PLANTED)
    assert {"accuracy_by_channels", "channels_chosen", "channel_votes"} <= {p.stem for p in tmp_path.glob("figures/*")}
    votes = list(csv.DictReader((tmp_path / "tables" / "channel_votes.csv").read_text().splitlines()))
    assert [row["channel"] for row in sorted(votes, key=lambda row: -float(row["fold 0"]))[:3]] == one


@pytest.mark.parametrize(("selector", "warned"), [("heat_map", False), ("random", True)])
def test_the_report_warns_where_folds_agree_by_chance_only(study, selector, warned):
    run = study(BAND_POWER, {"recipe.top": 5, "recipe.selector": selector})
    blocks = section(StoredRun(run.folder), run.summary).blocks
    assert any("Do not rely on this list" in block for block in blocks if isinstance(block, str)) == warned


@pytest.mark.slow
@pytest.mark.parametrize(
    "network",
    [
        # With four filters it can take 40 steps to start learning.
        {"model": "eegnet", "model.filters": 4, "model.head": "average", "train.max_epochs": 12},
        {"model": "eegnet", "model.head": "average"},
        {"model": "shallow_convnet", "model.head": "average"},
        {"model": "interpretable_cnn"},
    ],
    ids=["eegnet_4_2", "eegnet_8_2", "shallow_convnet", "interpretable_cnn"],
)
def test_each_network_finds_the_planted_channels_and_beats_random_ones(study, tmp_path, network):
    accuracy, found = [], []
    for seed in range(3):
        data = simulate("drowsiness", tmp_path / f"data{seed}", seed=seed)
        budget = {"seed": seed, "train.max_epochs": 6, "sweep.space": {"recipe.selector": ["heat_map", "random"]}}
        run = study({"recipe.top": 5}, budget, network, data=data, out=f"run{seed}")
        found += [len(set(channels) & set(PLANTED)) for channels in kept(run)[0]]
        accuracy.append(run.trials.test_accuracy)
    guided, random = np.mean(accuracy, axis=0)
    print(f"planted channels found: {found}; accuracy {guided:.3f} against {random:.3f} at random")
    assert min(found) >= 4
    assert guided > random + 0.05


@pytest.mark.slow
def test_heat_maps_beat_random_channels_on_a_rhythm_planted_in_real_eeg(real_data, tmp_path, monkeypatch):
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)
    budget = ["recipe.teachers=1", "split.folds=3", "preprocess.sfreq=64", "preprocess.lowpass=30"]
    budget += ["train.max_epochs=10", "train.batch_size=16", "train.lr=0.01"]
    found, guided, _ = compare(real_data("eegmat"), 14, tmp_path, budget)
    assert np.mean(found) >= 2  # of three; a random draw finds 0.47
    assert guided["paired"]["pairs"] == 24 and guided["paired"]["ci95"][0] > 0 and guided["paired"]["p_wilcoxon"] < 0.05
