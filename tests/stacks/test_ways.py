"""Which way a candidate is trained, and that a fit of one way never passes for the other."""

import json

import pytest
import torch
from torch import nn
from toys import experiment, people, tiny_network

import eeglight
from eeglight.config.loading import load_config
from eeglight.config.space import configure_all, listed_points, parse_space
from eeglight.runs.stored import StoredRun
from eeglight.stacks.ways import OF_EACH_MEMBER
from eeglight.study.launchers.base import InProcess
from eeglight.study.placing import Placer
from eeglight.study.planning import Planner
from eeglight.training.settings import TrainSettings

RATES = {"train.lr": [0.1, 0.2]}


class Odd(nn.Module):
    def __init__(self, signal, *, trick="", gain=1.0):
        super().__init__()
        self.inner, self.trick, self.calls = tiny_network(signal), trick, 0
        if trick == "buffer":
            self.register_buffer("gain", torch.tensor(gain))
        else:
            self.gain = (lambda: gain) if trick == "closure" else gain

    def forward(self, windows):
        self.calls += self.trick == "counts"
        logits = self.inner(windows * (self.gain() if self.trick == "closure" else self.gain))
        return logits / float(logits.abs().max()) if self.trick == "reads" else logits


@pytest.fixture(scope="module")
def placed():
    def place(folder, space, overrides):
        planner = Planner(people(4), InProcess())
        eeglight.register_model("odd")(Odd)
        eeglight.register_model("tiny")(tiny_network)
        config = load_config(experiment(model="eegnet", sweep={"space": space}), overrides, "sweeps")
        axes = parse_space(config.sweep.space)
        configs, placer = (
            configure_all(config, axes, points := listed_points(config, axes)),
            Placer(config, axes, folder, None),
        )
        jobs = placer.jobs([(point, one, planner.plan(one)) for point, one in zip(points, configs, strict=True)])
        return [own[0].stack for own in jobs], " ".join(placer.notes)

    return place


@pytest.mark.parametrize(
    ("space", "overrides", "reason"),
    [
        (RATES, {"sweep.stack": False}, "sweep.stack=false"),
        (RATES, {"recipe": "ics"}, "recipe=ics"),
        (RATES, {"train.adversarial": 1}, "train.adversarial"),
        (RATES, {"train.threads": 2}, "train.threads"),
        (RATES, {"train.logger": "csv"}, "train.logger"),
        (RATES, {"train.optimizer": "lbfgs"}, "train.optimizer"),
        ({"model.filters": [2, 4]}, {}, "differ in more"),
        ({"model.width": [2, 4]}, {"model": "tiny"}, "differ in more"),
        ({"model.gain": [1, 2]}, {"model": "odd"}, "differ in more"),
        ({"model.gain": [1, 2]}, {"model": "odd", "model.trick": "closure"}, "differ in more"),
        (RATES, {"model": "odd", "model.trick": "counts"}, "keeps a state"),
        (RATES, {"model": "odd", "model.trick": "reads"}, "vmap cannot run it"),
        (RATES, {"model": "tiny", "model.width": 2000}, "would save no time"),
    ],
)
def test_a_candidate_that_trains_singly_says_why(placed, tmp_path, space, overrides, reason):
    stacks, notes = placed(tmp_path, space, overrides)
    assert stacks == [None, None] and "trained singly" in notes and reason in notes
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("space", "overrides"),
    [
        (RATES, {"front": "window_norm"}),
        (RATES, {"adapt.mode": "unlabelled"}),
        ({"model.dropout": [0.1, 0.2]}, {"model": "tiny"}),
        ({"model.gain": [1.0, 2.0]}, {"model": "odd", "model.trick": "buffer"}),
    ],
)
def test_candidates_that_differ_in_values_share_a_stack(placed, tmp_path, space, overrides):
    (first, second), notes = placed(tmp_path, space, overrides)
    assert first and first == second and "as stacks" in notes


def test_each_shape_has_a_stack_of_its_own(placed, tmp_path):
    stacks, _ = placed(tmp_path, {"model.width": [2, 4]} | RATES, {"model": "tiny"})
    assert stacks[0] == stacks[1] != stacks[2] == stacks[3]


def test_the_settings_of_a_member_exist():
    assert set(OF_EACH_MEMBER) < set(vars(TrainSettings()))


def sweep(folder, *overrides):
    config = experiment(model="eegnet", split={"folds": 2}, train={"max_epochs": 2, "batch_size": 5})
    result = eeglight.sweep(config, {"sweep.space": RATES}, *overrides, data=people(4), out=folder, workers=0)
    return result.summary["fits"]["reused"], {fit.result.trained for fit in StoredRun(folder).chosen()}


def test_each_way_keeps_its_own_fits(tmp_path):
    assert sweep(tmp_path, "sweep.stack=false") == (0, {"singly"})
    assert sweep(tmp_path) == (0, {"stacked"})
    assert [sweep(tmp_path, "sweep.stack=false"), sweep(tmp_path)] == [(4, {"singly"}), (4, {"stacked"})]


@pytest.mark.parametrize("stacked", [True, False])
def test_the_fits_of_an_earlier_release_are_reused_and_their_way_is_told(tmp_path, stacked):
    """That release gave both ways one key and recorded neither. Only its stacks wrote the training loss first."""
    sweep(tmp_path, "sweep.stack=false")
    for path in tmp_path.glob("fits/*/result.json"):
        result = json.loads(path.read_text())
        del result["trained"]
        result["history"] = [{"train_loss": 0} | row if stacked else row for row in result["history"]]
        path.write_text(json.dumps(result))
    assert sweep(tmp_path) == (4, {None})
    assert any("earlier release" in note for note in StoredRun(tmp_path).record.notes) != stacked
    assert sweep(tmp_path, "sweep.stack=false") == ((0, {"singly"}) if stacked else (4, {None}))
