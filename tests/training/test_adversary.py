from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from toys import TEN_TWENTY, experiment, people, recording, signal_of, tiny_network

import eeglight
from eeglight.core.errors import InputError
from eeglight.models.base import MODELS
from eeglight.models.traits import traits_of
from eeglight.runs.stored import StoredRun
from eeglight.signals.input_spec import InputSpec
from eeglight.training import networks
from eeglight.training.adversary import SubjectAdversary


def fits(out, *overrides, data=None, model=tiny_network):
    eeglight.run(experiment(split={"folds": 2}), *overrides, data=data or people(), model=model, out=out, workers=0)
    return StoredRun(out).chosen()


@pytest.mark.slow
@pytest.mark.parametrize("one_class_each", [False, True])
def test_it_hides_the_subject_from_an_outside_probe_and_keeps_the_class(one_class_each):
    def scores(strength):
        torch.manual_seed(0)
        subjects, marks = torch.arange(1200) % 6, 2 * torch.randn(6, 4)
        labels = subjects % 2 if one_class_each else torch.randint(2, (1200,))
        inputs = torch.randn(1200, 5) + torch.cat([5.0 * labels[:, None], marks[subjects]], dim=1)
        network = torch.nn.Sequential(torch.nn.Linear(5, 2), torch.nn.Linear(2, 2))
        counts = np.histogram2d(labels, subjects, (2, 6))[0]
        adversary = SubjectAdversary(network, inputs, counts, strength)
        optimizer = torch.optim.Adam([*network.parameters(), *adversary.parameters()], 3e-3)
        for rows in torch.randint(600, (800, 64)):
            task = partial(lambda rows: torch.nn.functional.cross_entropy(network(inputs[rows]), labels[rows]), rows)
            optimizer.zero_grad()
            sum(adversary.losses(network, task, labels[rows], subjects[rows])[:2]).backward()
            optimizer.step()
        embedding = network[0](inputs).detach()
        probe = LinearDiscriminantAnalysis().fit(embedding[:600], subjects[:600])
        return probe.score(embedding[600:], subjects[600:]), (network(inputs).argmax(1) == labels)[600:].float().mean()

    (watched, _), (fought, accuracy), chance = scores(0), scores(1), 1 / 3 if one_class_each else 1 / 6
    assert fought - chance < (watched - chance) / 2 and accuracy > 0.95


@pytest.mark.slow
def test_in_a_study_the_adversary_is_given_the_right_subjects(tmp_path):
    rng, data = np.random.default_rng(0), []
    for one in people(12, seconds=16):  # each person has an offset of their own on every channel
        values = signal_of(one) + 3 * rng.standard_normal((3, 1))
        data.append(recording(one.name, one.subject, values, [(0, 16, "a"), (16, 32, "b")]))
    settings = ("recipe.strength=0", "model.width=16", "model.dropout=0.0", "train.max_epochs=10")
    for fit in fits(tmp_path, "recipe=domain_adversarial", *settings, data=data):
        assert fit.result.history[-1]["subject_accuracy"] > 0.6  # four or five people train


def test_an_adversary_that_only_watches_changes_nothing(tmp_path):
    plain = fits(tmp_path / "plain")[0]
    watched = fits(tmp_path / "watched", "recipe=domain_adversarial", "recipe.strength=0")[0]
    np.testing.assert_array_equal(watched.predictions().logits, plain.predictions().logits)
    assert 0 < watched.result.history[-1]["subject_accuracy"] <= 1


@pytest.mark.slow
def test_the_numbers_are_those_of_lightnings_own_steps(tmp_path, monkeypatch):
    settings = ("recipe=domain_adversarial", "train.adversarial=1", "train.balance=resample")
    whole = fits(tmp_path / "whole", *settings)[0]
    monkeypatch.setattr(networks, "may_take_whole_epochs", lambda _: False)
    assert fits(tmp_path / "stepwise", *settings)[0].result.history == whole.result.history


def test_the_network_gets_the_adversarys_gradient_reversed():
    torch.manual_seed(0)
    network = torch.nn.Sequential(torch.nn.Linear(3, 4), torch.nn.Linear(4, 2))
    inputs, labels, subjects = torch.randn(6, 3), torch.tensor([0, 1, 0, 1, 0, -1]), torch.arange(6) % 3
    adversary = SubjectAdversary(network, inputs, np.ones((2, 3)), strength=0.3)
    adversary.steps += 1000
    loss = adversary.losses(network, lambda: network(inputs).sum(), labels, subjects)[1]
    embedding = torch.nn.functional.batch_norm(network[0](inputs), None, None, training=True)
    logits = adversary.name_subject(torch.cat([embedding[:5], torch.eye(2)[labels[:5]]], dim=1))
    plain = torch.nn.functional.cross_entropy(logits, subjects[:5])
    for weight, factor in ((network[0].weight, -0.3), (adversary.name_subject[0].weight, 1)):
        found, expected = (torch.autograd.grad(one, weight, retain_graph=True)[0] for one in (loss, plain))
        torch.testing.assert_close(found, factor * expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in MODELS.names() if name not in MODELS.users_own()])
def test_it_watches_the_layer_that_gives_the_logits_of_every_network(name):
    signal = InputSpec(TEN_TWENTY, 128, 256, tuple("abc"))
    network = MODELS.build(MODELS.choose(name), signal)
    if not isinstance(network, torch.nn.Module):
        return
    traits, windows = traits_of(network), np.random.default_rng(0).standard_normal((2, 19, 256)).astype(np.float32)
    inputs, labels = torch.from_numpy(traits.features(windows, 128) if traits.features else windows), torch.arange(2)
    if traits.sequence:
        inputs, labels = (one.unsqueeze(1).repeat_interleave(traits.sequence, 1) for one in (inputs, labels))
    adversary = SubjectAdversary(network, inputs, np.ones((3, 2)), strength=1)
    assert len(network.get_submodule(adversary._layer).weight) == 3
    assert adversary.losses(network.train(), lambda: network(inputs), labels, torch.arange(2))[1].isfinite()


@pytest.mark.parametrize(
    ("model", "settings", "says"),
    [("bandpower", (), "not a network"), (tiny_network, ("split.unit=trial", "split.per_subject=true"), "per_subject")],
)
def test_where_it_cannot_work_it_says_so(tmp_path, model, settings, says):
    data = [replace(one, subject=f"p{n % 6}") for n, one in enumerate(people(12))]
    with pytest.raises(InputError, match=says):
        fits(tmp_path, "recipe=domain_adversarial", *settings, data=data, model=model)
