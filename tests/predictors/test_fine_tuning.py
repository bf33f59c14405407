"""Starting a network from trained weights."""

import numpy as np
import pytest
import torch
from safetensors.torch import save_file
from toys import CHANNELS, SFREQ, TEN_TWENTY, people, tiny_network

import eeglight
from eeglight.config.loading import load_config
from eeglight.core.errors import InputError
from eeglight.core.registry import Choice
from eeglight.deploy.exported import ExportedModel
from eeglight.models.base import MODELS
from eeglight.models.build import build_model
from eeglight.models.start import Start
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.building import build_seeded
from eeglight.predictors.fine_tuning.starting import start_from_weights
from eeglight.predictors.network import NetworkPredictor
from eeglight.signals.input_spec import InputSpec
from eeglight.study.launchers.base import InProcess
from eeglight.study.planning import Planner, fit_jobs
from eeglight.training.classifier import EEGClassifier

BASE = {"corpus": "manifest", "model": "tiny_to_tune", "window": {"seconds": 1}, "split": {"folds": 2}}
BASE |= {"train": {"max_epochs": 1, "batch_size": 1000, "lr": 0.01}}
BODY, NORM, HEAD = "0.weight", "1.running_mean", "6.weight"
SIGNAL = InputSpec(CHANNELS, SFREQ, SFREQ, ("a", "b"))


@pytest.fixture(scope="module", autouse=True)
def _registered():
    eeglight.register_model("tiny_to_tune")(tiny_network)


@pytest.fixture(scope="module")
def export(tmp_path_factory, _registered):
    folder, data = tmp_path_factory.mktemp("source"), people(4)
    return eeglight.run(BASE, data=data, out=folder, workers=0).export(folder / "m.eeglight", data=data)


def first_job(overrides, folder, data=None):
    config, planner = load_config(BASE, overrides), Planner(data or people(4, seed=1), InProcess())
    notes = planner.notes(config, plan := planner.plan(config))
    return fit_jobs(config, plan, folder)[0], notes


def moved(export, folder, overrides):
    """By how much each tensor changes in the one step of one epoch, and the notes."""
    fold = first_job({"model.weights": str(export)} | overrides, folder)[0].training_fold()
    outcome, before = fold.learn(fold.train), ExportedModel.load(export).fitted.network.state_dict()
    after = outcome.fitted.network.state_dict()
    return {key: (after[key] - value).abs().max().item() for key, value in before.items()}, outcome.notes


def test_loaded_layers_learn_more_slowly_than_the_head(export, tmp_path):
    """Adam's first step moves a weight by exactly its rate."""
    change, notes = moved(export, tmp_path, {"model.lr_factor": 0.2})
    assert (change[BODY], change[HEAD]) == pytest.approx((0.002, 0.01), 1e-3) and change[NORM] > 0 and not notes


def test_frozen_layers_keep_their_weights_and_their_statistics(export, tmp_path):
    change, _ = moved(export, tmp_path, {"model.freeze": True})
    assert {key for key, value in change.items() if value} == {HEAD, "6.bias"}
    change, _ = moved(export, tmp_path, {"model.freeze": [1]})
    assert change[BODY] > 0 == change[NORM] == change["1.weight"]
    with pytest.raises(InputError, match=r"Unknown loaded layer in model\.freeze: 'conv'.*0, 1"):
        moved(export, tmp_path, {"model.freeze": ["conv"]})


@pytest.mark.parametrize("classes", [("a", "b"), ("b", "a"), ("x", "y", "z")])
def test_the_head_is_kept_only_for_the_same_classes(export, classes):
    blueprint = Blueprint(MODELS.choose("tiny_to_tune"), InputSpec(CHANNELS, SFREQ, SFREQ, classes))
    predictor, source = build_seeded(blueprint, 0, 1), ExportedModel.load(export).fitted.network.state_dict()
    notes = start_from_weights(predictor, Start(weights=str(export)))
    own = predictor.network.state_dict()
    assert own[BODY].equal(source[BODY]) and own[HEAD].equal(source[HEAD]) == (classes == ("a", "b")) == (not notes)


def test_the_audit_covers_what_the_export_was_trained_on(export, tmp_path):
    weights = {"model.weights": str(export)}
    with pytest.raises(InputError, match="trained on 4 of the recordings that this run would test on: r0"):
        eeglight.run(
            BASE,
            weights,
            "preprocess.highpass=4",
            "preprocess.reference=average",
            data=people(4),
            out=tmp_path,
            workers=0,
        )
    assert any("also has the subject ids p0" in note for note in first_job(weights, tmp_path)[1])


@pytest.mark.slow
def test_a_fine_tuned_export_remembers_both_trainings_and_needs_no_other_file(export, tmp_path):
    (source := tmp_path / "source").write_bytes(export.read_bytes())
    data = people(4, seed=1)
    run = eeglight.run(BASE, {"model.weights": str(source)}, data=data, out=tmp_path / "run", workers=0)
    tuned = run.export(tmp_path / "tuned", data=data)
    source.write_bytes(tuned.read_bytes())
    with pytest.raises(InputError, match="no longer what"):
        run.export(tmp_path / "other", data=data)
    source.unlink()
    for seed in (0, 1):
        with pytest.raises(InputError, match="was trained on 4 of these 4"):
            eeglight.evaluate(tuned, data=people(4, seed=seed), out=tmp_path / "out")


def test_a_safetensors_file_is_keyed_by_content_and_cannot_be_audited(tmp_path):
    path, keys = tmp_path / "w.safetensors", []
    for _ in range(2):
        state = tiny_network(SIGNAL).state_dict()
        save_file({f"module.{name}": value for name, value in state.items()}, path)
        job, notes = first_job({"model.weights": str(path), "model.freeze": True}, tmp_path)
        keys.append(job.key)
    fold = job.training_fold()
    assert fold.learn(fold.train).fitted.network.state_dict()[BODY].equal(state[BODY])
    assert keys[0] != keys[1] and any("does not say all that it was trained on" in note for note in notes)
    assert first_job({"model.weights": None, "model.freeze": True}, tmp_path)[0].key == first_job({}, tmp_path)[0].key


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"model.weights": "absent"}, "is not a file"),
        ({"model.weights": __file__}, "neither an eeglight export nor a safetensors file"),
        ({"model.width": 5}, r"does not fit model=tiny_to_tune: .* is \(4.*and not \(5"),
        ({"model": "eegnet"}, "holds model=tiny_to_tune"),
        ({"model": "bandpower"}, "needs a network"),
        ({"preprocess.channels": list(CHANNELS[::-1])}, "in another order"),
    ],
)
def test_weights_that_do_not_fit_are_refused(export, tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        moved(export, tmp_path, overrides)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in MODELS.names() if ".networks." in MODELS.describe(name).module])
def test_every_network_gets_a_new_head_for_a_number_and_can_be_frozen(name, tmp_path):
    from eeglight.signals.input_spec import NumericSpec

    shape = (TEN_TWENTY, 128, 256)
    source = build_model(MODELS.choose(name), None, InputSpec(*shape, ("a", "b", "c"))).state_dict()
    save_file({key: value.clone().contiguous() for key, value in source.items()}, tmp_path / "w")
    predictor = build_seeded(Blueprint(Choice(name), NumericSpec(*shape, ("prediction",), 50, 10)), 0, 1)
    assert isinstance(predictor, NetworkPredictor)
    start_from_weights(predictor, Start(weights=str(tmp_path / "w"), freeze=True))
    inputs = torch.from_numpy(predictor.inputs(np.random.default_rng(0).normal(0, 1, (4, 19, 256)).astype("float32")))
    inputs = inputs[None].expand(2, *inputs.shape) if predictor.takes.sequence else inputs
    targets = torch.linspace(20, 80, 8).view(2, 4) if predictor.takes.sequence else torch.linspace(20, 80, 4)
    EEGClassifier(predictor.network, predictor.signal).train().loss(inputs, targets).backward()
    learning = {
        key for key, value in predictor.network.named_parameters() if value.grad is not None and value.grad.any()
    }
    after = predictor.network.state_dict()
    head = {key for key, value in after.items() if value.shape != source[key].shape}
    assert learning and learning <= head and all(after[key].equal(source[key]) for key in after.keys() - head)


@pytest.mark.slow
def test_a_sweep_finds_that_an_export_beats_a_fresh_start_on_a_few_people(tmp_path):
    settings = {"train.max_epochs": 12, "train.batch_size": 32}
    many, few = people(24, effect=0.8, seed=2), people(4, effect=0.8, seed=3)
    source = eeglight.run(BASE, settings, data=many, out=tmp_path / "many", workers=0).export(tmp_path / "m", data=many)
    space = {"sweep.space": {"model.weights": [None, str(source)]}}
    afresh, tuned = eeglight.sweep(BASE, settings, space, data=few, out=tmp_path / "few", workers=0).trials.itertuples()
    assert tuned.test_balanced_accuracy > afresh.test_balanced_accuracy + 0.1
