"""A stack trains each member as a single fit would, and no member's numbers depend on its company."""

import copy
import importlib
from dataclasses import replace

import numpy as np
import pytest
import torch
from counting import peak_bytes
from toys import TEN_TWENTY, experiment, people, tiny_network

import eeglight
from eeglight.config.loading import load_config
from eeglight.config.space import configure_all, listed_points, parse_space
from eeglight.models.base import MODELS
from eeglight.runs.fit_files import read_predictions, read_result
from eeglight.runs.stored import StoredRun
from eeglight.signals.input_spec import InputSpec
from eeglight.stacks import eegnet
from eeglight.stacks.by_hand import BY_HAND
from eeglight.stacks.member import Member
from eeglight.stacks.module import StackModule
from eeglight.stacks.self_test import bytes_per_member, keeps_members_apart
from eeglight.stacks.stack import Stack
from eeglight.study.launchers.base import InProcess, attempt
from eeglight.study.placing import Placer
from eeglight.study.planning import Planner

SIGNAL = InputSpec(TEN_TWENTY[:6], 64, 100, ("a", "b", "c"))
PLENTY = 2**40
SHAPES = {
    "eegnet": [{}, {"filters": 3, "depth": 1, "kernel_s": 0.11, "head": "average"}],
    "mgcna": [
        {},
        {"width": 5, "depth": 3, "heads": 2, "halvings": 1, "branches": ("learned", "correlation")},
        {"depth": 1, "attention": False, "branches": ("distance",)},
    ],
}


@pytest.fixture(autouse=True)
def own_networks():
    from eeglight.networks import MGCNA

    eeglight.register_model("small")(tiny_network)
    eeglight.register_model("variant")(type("Variant", (MGCNA,), {}))


def passes_of(name):
    return importlib.import_module(BY_HAND[name].module).STACKED_PASS


@pytest.mark.parametrize(("name", "shape"), [(name, shape) for name in BY_HAND for shape in SHAPES[name]])
def test_a_members_outputs_gradients_and_statistics_are_those_of_a_single_network(name, shape):
    torch.manual_seed(0)
    passes, windows = passes_of(name), torch.randn(3, 5, 6, 100, dtype=torch.float64)
    values = [dict.fromkeys(BY_HAND[name].values, share) | {"dropout": 0} for share in (0.05, 0.15, 0.6)]
    singles = [MODELS.load(name)(SIGNAL, **shape, **own).double() for own in values]
    with torch.no_grad():
        for parameter in (parameter for network in singles for parameter in network.parameters()):
            parameter += 0.2 * torch.randn_like(parameter)
    stack = Stack(copy.deepcopy(singles), passes)
    outputs = stack.forward([passes.prepare(stack.first, own, True) for own in windows], lambda _, s: torch.ones(1, *s))
    (gradients,) = torch.autograd.grad(outputs.square().sum(), stack.weights)
    for network, own, output, gradient in zip(singles, windows, outputs, gradients, strict=True):
        expected = network(own)
        wanted = torch.cat([g.flatten() for g in torch.autograd.grad(expected.square().sum(), network.parameters())])
        torch.testing.assert_close(output, expected)
        torch.testing.assert_close(gradient[: len(wanted)], wanted)
    with torch.no_grad():
        if passes.constrain:
            passes.constrain(stack.first, stack)
        outputs = stack.forward([passes.prepare(stack.first, own, False) for own in windows], None)
        for network, own, output in zip(singles, windows, outputs, strict=True):
            getattr(network, "constrain", lambda: None)()
            torch.testing.assert_close(output, network.eval()(own))


@pytest.fixture(scope="module")
def first_fold():
    """`first_fold(folder, model, space, **train)` gives the candidates' jobs for one fold."""
    planner = Planner(people(5, seconds=9), InProcess())

    def jobs(folder, model, space, recipe="plain", **train):
        train = {"max_epochs": 3, "batch_size": 16, "lr": 0.01} | train
        config = load_config(experiment(model=model, recipe=recipe, train=train, sweep={"space": space}), {}, "sweeps")
        axes = parse_space(config.sweep.space)
        candidates = configure_all(config, axes, points := listed_points(config, axes))
        planned = [(point, one, planner.plan(one)) for point, one in zip(points, candidates, strict=True)]
        return [own[0] for own in Placer(config, axes, folder, None).jobs(planned)]

    return jobs


def train(jobs, memory=PLENTY):
    assert len({job.stack for job in jobs}) == 1 and jobs[0].stack
    endings = attempt(jobs, memory)
    assert endings.own == dict.fromkeys(range(len(jobs))), endings
    return [numbers(job) for job in jobs]


def numbers(job):
    return read_result(job.folder).history, read_predictions(job.folder, "test", 0).logits.tolist()


@pytest.fixture
def sizes(monkeypatch):
    """The number of members in each stack that is formed for training."""
    seen, original = [], StackModule.__init__
    monkeypatch.setattr(
        StackModule, "__init__", lambda self, *given: seen.append(len(given[0])) or original(self, *given)
    )
    return seen


@pytest.mark.parametrize(
    ("model", "recipe", "settings"),
    [
        ("mgcna", "plain", {"balance": "resample", "weight_decay": 0.1, "warmup_steps": 4, "schedule": "cosine"}),
        ("eegnet", "plain", {"balance": "weights", "label_smoothing": 0.1, "clip_norm": 0.05, "average_best": 2}),
        ("eegnet", {"refit": True}, {"optimizer": "adamw", "weight_decay": 5, "lr_decay": 0.5, "lr_patience": 1}),
        ("eegnet", "plain", {"augment": {"noise": 1}, "loss": "focal", "optimizer": "sgd", "schedule": "OneCycleLR"}),
        ("small", "plain", {"balance": "weights", "optimizer": "rmsprop", "monitor": "mcc", "clip_norm": 0.05}),
        ("variant", "plain", {"schedule": {"name": "ExponentialLR", "gamma": 0.5}}),
    ],
)
def test_a_member_learns_what_a_single_fit_learns(first_fold, tmp_path, sizes, model, recipe, settings):
    space = {"seed": [0, 1]} if model in BY_HAND else {"train.weight_decay": [0, 0.1]}
    jobs = first_fold(tmp_path, model, space | {"model.dropout": [0.4, 0]}, recipe, **settings | {"lr": 1e-3})
    together = train(jobs)
    assert sizes[0] == 4 and all([row["stage"] for row in history].count("main") == 3 for history, _ in together)
    for job, (history, logits) in list(zip(jobs, together, strict=True))[1:3]:
        assert read_result(job.folder).trained == "stacked"
        job()
        alone, expected = numbers(job)
        assert history == [pytest.approx(row, abs=2e-3) for row in alone]
        np.testing.assert_allclose(logits, expected, atol=0.01)


@pytest.mark.parametrize(
    "model", ["eegnet", "small", *(pytest.param(name, marks=pytest.mark.slow) for name in ("mgcna", "variant"))]
)
def test_company_memory_and_interruptions_change_no_bit(first_fold, tmp_path, monkeypatch, sizes, model):
    space = {"train.max_epochs": [2, 4], "model.dropout": [0.2, 0.5]}
    space |= {"seed": [0, 1]} if model in BY_HAND else {"train.lr": [0.01, 0.02]}
    jobs = first_fold(tmp_path / "whole", model, space, checkpoint_s=0, lr_decay=0.5, lr_patience=1)
    whole = train(jobs)
    assert sizes == [8, 4] and len({str(own) for own in whole}) == 8
    assert train(jobs[5:6]) == whole[5:6]
    sizes.clear()
    assert train(jobs[:2:-1], memory=0) == whole[:2:-1] and max(sizes) == 2

    original = Member.save

    def save_and_die(member):
        original(member)
        if member.epoch == 2:
            raise MemoryError  # the others of the stack were last saved an epoch earlier

    jobs = first_fold(tmp_path / "broken", model, space, checkpoint_s=0, lr_decay=0.5, lr_patience=1)
    with monkeypatch.context() as patch:
        patch.setattr(Member, "save", save_and_die)
        assert attempt(jobs[4:7], PLENTY).others.kind == "crash"
    assert len(list(tmp_path.glob("broken/fits/*/*.ckpt"))) == 3
    assert train(jobs[4:]) == whole[4:] and not list(tmp_path.glob("broken/fits/*/*.ckpt"))


@pytest.mark.slow
@pytest.mark.parametrize("model", [*BY_HAND])
def test_a_member_that_diverges_or_is_refused_fails_alone(first_fold, tmp_path, model):
    bundles = {"a": {}, "wild": {"train.lr": 1e30}, "wrong": {"model.dropout": 1.5}, "b": {"train.lr": 0.001}}
    jobs = first_fold(tmp_path, model, {"variant": bundles})
    endings = attempt(jobs, PLENTY)
    assert [endings.of(n) and endings.of(n).kind for n in range(4)] == [None, "error", "input", None]
    assert "not finite" in endings.of(1).message
    assert [numbers(jobs[0]), numbers(jobs[3])] == train([jobs[0], jobs[3]])


def test_a_pass_that_mixes_its_members_is_found_out_and_the_fits_train_singly(first_fold, tmp_path, monkeypatch, sizes):
    network, passes = MODELS.load("eegnet")(SIGNAL), passes_of("eegnet")
    leaky = passes._replace(forward=lambda *given: (outputs := passes.forward(*given)) + 0 * outputs.sum(0))
    assert not keeps_members_apart(network, leaky, torch.randn(4, 6, 100), training=True, members=3)
    monkeypatch.setattr("eeglight.stacks.folds._TRIED", {})
    monkeypatch.setattr(eegnet, "STACKED_PASS", leaky)
    jobs = first_fold(tmp_path, "eegnet", {"train.lr": [0.01, 0.02]}, max_epochs=1)
    fallen_back = train(jobs)
    result = read_result(jobs[1].folder)
    assert result.trained == "singly" and "on this processor" in result.notes[0]
    jobs[1]()
    assert not sizes and numbers(jobs[1]) == fallen_back[1]


@pytest.mark.parametrize("name", BY_HAND)
def test_a_gradient_has_the_same_bits_in_a_stack_of_any_size(name):
    """Some operators round the last values of a tensor differently, and rarely enough to pass a short training."""
    passes = passes_of(name)

    def gradients(networks, windows):
        stack = Stack(copy.deepcopy(networks), passes)
        prepared = [passes.prepare(stack.first, windows, True)] * len(networks)
        logits = stack.forward(prepared, lambda _, size: torch.ones(len(networks), *size))
        return torch.autograd.grad(logits.square().sum(), stack.weights)[0]

    for seed in range(4):
        torch.manual_seed(seed)
        networks, windows = [MODELS.load(name)(SIGNAL) for _ in range(8)], torch.randn(4, 6, 100)
        whole = gradients(networks, windows)
        for size in (2, 3, 5):
            assert torch.equal(gradients(networks[:size], windows), whole[:size])


@pytest.mark.parametrize("name", BY_HAND)
def test_the_estimate_of_memory_is_above_a_real_step_but_not_far(name):
    passes, shape = passes_of(name), (16, 6, 100)
    stack = Stack([MODELS.load(name)(SIGNAL) for _ in range(4)], passes)

    def step():
        prepared = [passes.prepare(stack.first, torch.randn(shape), True) for _ in range(4)]
        stack.forward(prepared, lambda _, size: torch.ones(4, *size)).sum().backward()

    assert 1 < 4 * bytes_per_member(stack.first, passes, torch.randn(shape), 1) / peak_bytes(step) < 4


def test_a_regression_stacks_too(tmp_path):
    rated = [replace(one, spans=tuple(s._replace(label=str(n)) for n, s in enumerate(one.spans))) for one in people(4)]
    config = experiment(objective="regression", model="eegnet", split={"folds": 2}, train={"max_epochs": 2})
    fits = []
    for stack in ("true", "false"):
        options = {"data": rated, "out": tmp_path / stack, "workers": 0}
        eeglight.sweep(config, "sweep.space.train.lr=[1e-3,2e-3]", f"sweep.stack={stack}", **options)
        run = StoredRun(tmp_path / stack)
        fits.append(run.fits(run.record.candidates[1])[0].result)
    assert [fit.trained for fit in fits] == ["stacked", "singly"]
    assert fits[0].history == [pytest.approx(row, abs=2e-3) for row in fits[1].history]


def test_a_checkpoint_of_format_1_resumes_to_the_same_bits(first_fold, tmp_path, monkeypatch):
    settings = {"checkpoint_s": 0, "warmup_steps": 9, "schedule": "cosine"}
    whole, jobs = (first_fold(tmp_path / name, "eegnet", {"seed": [0, 1]}, **settings)[:1] for name in "ab")
    original = Member.save

    def save_as_before_and_die(member):
        original(member)
        state = torch.load(path := member.training.folder / "stacked.ckpt")
        optimizer, steps = state.pop("optimizer"), state.pop("scheduler")["last_epoch"]
        moments = [optimizer["state"][0][name] for name in ("exp_avg", "exp_avg_sq", "step")]
        torch.save(state | {"format": 1, "moments": moments, "group": {"lr": 0.01, "steps": steps}}, path)
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(Member, "save", save_as_before_and_die)
        assert attempt(jobs, PLENTY).others.kind == "crash"
    assert train(jobs) == train(whole)


def test_a_last_batch_of_one_window_joins_the_one_before(first_fold, tmp_path):
    windows = len(first_fold(tmp_path, "eegnet", {"seed": [0, 1]})[0].sides.train)
    jobs = first_fold(tmp_path, "eegnet", {"seed": [0, 1]}, batch_size=windows - 1, max_epochs=1)
    whole = first_fold(tmp_path, "eegnet", {"seed": [0, 1]}, batch_size=windows, max_epochs=1)
    assert train(jobs)[0][1] == train(whole)[0][1]
