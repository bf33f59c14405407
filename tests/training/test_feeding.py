"""What a step sends to a GPU, and how often it waits for one. torch's meta device stands in for the GPU.

A meta tensor holds no values, so an operator that would fetch one, such as `item` or a boolean mask, raises an error.
"""

import sys
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from eeglight.data.windows.batches import batches
from eeglight.data.windows.cutting import Windows
from eeglight.models.base import MODELS
from eeglight.signals.input_spec import InputSpec
from eeglight.stacks import eegnet, mgcna, vmapped
from eeglight.stacks.member import Member
from eeglight.stacks.module import StackData, StackModule
from eeglight.training import feeding
from eeglight.training.data_module import FoldDataModule
from eeglight.training.feeding import Feed
from eeglight.training.settings import TrainSettings
from eeglight.training.training import Training
from eeglight.training.whole_epochs import WholeEpochClassifier

SIGNAL, STEPS = InputSpec(("F3", "F4", "C3", "C4"), 128, 256, ("a", "b")), 3
VALUES = np.random.default_rng(0).standard_normal((4 * STEPS, 4, 256), np.float32)
INDEX = np.arange(len(VALUES))
WINDOWS = Windows(256, INDEX, 0 * INDEX, 0 * INDEX, 256 * INDEX, INDEX % 2, 0 * INDEX)
ROOMY, CROWDED = 2**34, 2**10


def read(windows):
    return VALUES[windows.index]


class Traffic(TorchDispatchMode):
    """Counts the copies to the device. One `waits`, unless it is non-blocking and comes from pinned memory."""

    def __init__(self):
        super().__init__()
        self.copies, self.pinned = Counter(), []

    def pin(self, tensor):
        self.pinned.append(tensor)
        return tensor

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        result = operator(*args, **(kwargs := kwargs or {}))
        source = {"_to_copy": args[:1], "copy_": args[1:2]}.get(operator.overloadpacket.__name__)
        if source and source[0].is_cpu and result.is_meta:
            is_pinned = any(tensor is source[0] for tensor in self.pinned)
            self.copies["goes on" if is_pinned and kwargs.get("non_blocking") else "waits"] += 1
        return result


@pytest.fixture
def traffic(monkeypatch, request):
    counter = Traffic()
    monkeypatch.setattr(torch.Tensor, "pin_memory", lambda tensor: counter.pin(tensor))
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda: (request.getfixturevalue("free"), ROOMY))
    monkeypatch.setattr(sys.modules["torch.optim.adam"], "_device_dtype_check_for_fused", lambda *_, **__: None)
    monkeypatch.setattr(torch, "autocast", lambda *_, **__: nullcontext())  # the meta device has none
    return counter


def fold():
    return FoldDataModule(read, {"train": WINDOWS, "val": WINDOWS}, batch_size=4, seed=0)


def second_epoch(traffic, epoch):
    epoch()
    with traffic:
        epoch()
    return traffic.copies


# An epoch sends one order for each side, or the inputs and the targets of each batch.
BUDGETS = pytest.mark.parametrize(("free", "copies"), [(ROOMY, 2), (CROWDED, 2 * 2 * STEPS)])


@BUDGETS
@pytest.mark.parametrize(
    ("model", "passes"), [("mgcna", mgcna), ("eegnet", eegnet), ("shallow_convnet", vmapped)], ids=lambda _: ""
)
def test_no_step_of_a_stack_waits_for_the_gpu(traffic, free, copies, model, passes):
    def epoch():
        module.on_train_epoch_start()
        for index, batch in enumerate(data.train_dataloader()):
            module.training_step(batch, index)
        with torch.no_grad():
            for index, batch in enumerate(data.val_dataloader()):
                module.validation_step(batch, index)

    networks = [MODELS.build(MODELS.choose(model), SIGNAL) for _ in range(2)]
    members = [Member(Training(net, SIGNAL, fold(), TrainSettings(clip_norm=1), 0, Path()), "meta") for net in networks]
    module, data = StackModule(members, passes.STACKED_PASS, list), StackData(members)
    assert second_epoch(traffic, epoch) == {"goes on": copies}


@BUDGETS
@pytest.mark.parametrize("model", ["mgcna", "eegnet"])
def test_no_step_of_a_single_fit_waits_for_the_gpu(traffic, free, copies, model):
    def epoch():
        module.training_step(train, 0)
        module.validation_step(val, 0)

    module, scored = WholeEpochClassifier(model, SIGNAL, train={"clip_norm": 1}).to("meta"), []
    module.epoch_scores.update = lambda logits, _: scored.append(len(logits))
    optimizers = [torch.optim.Adam(module.parameters(), fused=True)]
    module.trainer = SimpleNamespace(
        optimizers=optimizers, current_epoch=0, received_sigterm=False, lr_scheduler_configs=[]
    )
    train, val = Feed(fold().train_dataloader(), "meta"), Feed(fold().val_dataloader(), "meta")
    assert second_epoch(traffic, epoch) == {"goes on": copies} and scored == [len(VALUES)] * 2


@pytest.mark.parametrize("free", [ROOMY, CROWDED])
@pytest.mark.parametrize(
    "options", [{}, {"balance": True}, {"sequence": 3}, {"augment": lambda w, rng: read(w) + rng.random(dtype="f4")}]
)
def test_a_gpu_gets_the_batches_that_the_loader_gives(traffic, monkeypatch, free, options):
    class NotTheCpu(str):
        type = "cuda"

    monkeypatch.setattr(feeding, "_BYTES_PER_UPLOAD", 5 * VALUES[0].nbytes)
    loader, twin = (batches(read, WINDOWS[:11], 3, seed=1, **options) for _ in range(2))
    feed = Feed(twin, "cpu")
    feed._device = NotTheCpu("cpu")
    for _ in range(2):
        torch.testing.assert_close(list(feed), [tuple(batch) for batch in loader], rtol=0, atol=0)
    assert bool(feed._kept) == (free == ROOMY and "augment" not in options)
