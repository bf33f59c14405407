"""One training step of each main network, on one thread: forward, loss, backward and Adam."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import torch
from braindecode.models import ShallowFBCSPNet
from torch import Tensor, nn

from benchmarks.measure import Rate, Row, gain, in_turns, megabytes
from benchmarks.rivals.grid_search import eegnet
from eeglight.corpora.public import chbmit, deap
from eeglight.models.kernels.linear import linear
from eeglight.models.networks.eegnet import EEGNet
from eeglight.models.networks.gist import GIST
from eeglight.models.networks.glepnet import GlepNet
from eeglight.models.networks.lggnet import LGGNet
from eeglight.models.networks.mgcna import MGCNA
from eeglight.models.networks.rpgcn import RPGCN
from eeglight.models.networks.shallow_convnet import ShallowConvNet
from eeglight.signals.input_spec import InputSpec
from tests.counting import flops, peak_bytes
from tests.reference.gist import PlainGIST
from tests.reference.glepnet import PlainGlepNet
from tests.reference.lggnet import ReferenceLGGNet
from tests.reference.mgcna import PlainMGCNA
from tests.reference.rpgcn import PlainRPGCN

STOCK = "stock layers"
MATRIX = 2048


class Pair(NamedTuple):
    name: str
    inputs: Tensor
    ours: nn.Module
    rival: str
    theirs: nn.Module
    target: float
    memory_target: float | None = None


def pairs() -> Iterator[Pair]:
    classes = ("a", "b")
    fatigue, emotion = InputSpec(deap.CHANNELS[:30], 128, 384, classes), InputSpec(deap.CHANNELS, 128, 512, classes)
    seizure, single = InputSpec(chbmit.FULL, 256, 768, classes), InputSpec(("EEG",), 173.61, 87, classes)

    windows = torch.randn(64, 30, 384)
    yield Pair("EEGNet", windows, EEGNet(fatigue), "braindecode", eegnet(30, 384), 5)
    shallow = ShallowFBCSPNet(30, 2, 384, filter_time_length=13, pool_time_length=35, pool_time_stride=7)
    yield Pair("ShallowConvNet", windows, ShallowConvNet(fatigue), "braindecode", shallow, 1.5)
    yield Pair("LGGNet (DEAP)", torch.randn(64, 32, 512), LGGNet(emotion), STOCK, ReferenceLGGNet(emotion), 3, 2)
    ours, plain = (kind(fatigue, graph="frontal", pool=128) for kind in (LGGNet, ReferenceLGGNet))
    yield Pair("LGGNet (fatigue)", windows, ours, STOCK, plain, 4, 2)
    for batch in (8, 32):
        yield Pair("MGCNA", torch.randn(batch, 22, 768), MGCNA(seizure), "PyG and stock layers", PlainMGCNA(seizure), 2)
    yield Pair("GlepNet", torch.randn(16, 1, 87), GlepNet(single), STOCK, PlainGlepNet(1, 87, 2), 2)
    yield Pair("RPGCN", torch.randn(64, 32, 512), RPGCN(emotion), STOCK, PlainRPGCN(32, 512, 2), 2)
    # 13 features of each node, then its coherences, of which two in five pass the threshold.
    graphs = torch.cat([torch.randn(32, 4, 32, 13), torch.rand(32, 4, 32, 32)], dim=-1)
    yield Pair("GIST", graphs, GIST(emotion), "PyG", PlainGIST(32, 2), 2)


def stepper(network: nn.Module, inputs: Tensor) -> Callable[[], None]:
    optimizer = torch.optim.Adam(network.train().parameters(), lr=1e-4, fused=True)
    labels = torch.arange(len(inputs)) % 2

    def step() -> None:
        loss = nn.functional.cross_entropy(network(inputs), labels)
        (loss + network.extra_loss() if hasattr(network, "extra_loss") else loss).backward()
        optimizer.step()
        optimizer.zero_grad()
        if hasattr(network, "constrain"):
            with torch.no_grad():
                network.constrain()

    return step


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    torch.manual_seed(0)
    square, work = torch.randn(MATRIX, MATRIX), 2 * MATRIX**3
    default, onednn = in_turns(lambda: square @ square, lambda: linear(square, square), rounds=5)
    peak = work / min(default, onednn)
    yield Rate(f"Product of two {MATRIX} x {MATRIX} float32 matrices, by oneDNN", work, work / onednn, peak)
    yield Rate("The same by torch's default, MKL", work, work / default, peak)
    for pair in pairs():
        inputs = pair.inputs[:2] if quick else pair.inputs
        what = f"{pair.name} step, {' x '.join(map(str, inputs.shape))}"
        steps = stepper(pair.ours, inputs), stepper(pair.theirs, inputs)
        ours, theirs = in_turns(*steps, rounds=1 if quick else 2 if pair.memory_target else 3)
        yield gain(what, ours, pair.rival, theirs, pair.target)
        if pair.memory_target:
            small, large = map(peak_bytes, steps)
            yield gain("Its peak memory", small, pair.rival, large, pair.memory_target, megabytes)
        work = flops(steps[0])
        yield Rate(what, work, work / ours, peak)
