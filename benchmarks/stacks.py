"""The MGCNA sweep with stacks and with single fits, and the operator calls of a step, which stand in for a GPU."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from benchmarks.measure import Comparison, Finished, Row, cost, gain, python
from eeglight.corpora.public.chbmit import FULL
from eeglight.data.reading import default_path, is_absent
from eeglight.data.windows.sources import ArrayWindows
from eeglight.models.networks.mgcna import MGCNA
from eeglight.signals.input_spec import InputSpec
from eeglight.simulation import chbmit
from eeglight.simulation.simulate import MARKER
from eeglight.stacks.member import Member
from eeglight.stacks.mgcna import STACKED_PASS
from eeglight.stacks.module import StackModule
from eeglight.training.data_module import FoldDataModule
from eeglight.training.settings import TrainSettings
from eeglight.training.training import Training

PATIENTS = {
    "chb02": [(chbmit._PLAIN, (82, 81, 9))],
    "chb14": [(chbmit._WITH_DUMMIES, (14, 20, 22, 14, 41, 20, 22, 16))],
    "chb16": [(chbmit._WITH_DUMMIES, (9, 9, 14, 6, 9, 6, 8, 8)), (chbmit._NO_TAIL, (8, 7))],
}
"""The channel lists of three patients of CHB-MIT, each with the seconds of its seizures, from their summaries."""
EPOCHS, PATIENCE, CANDIDATES = 15, 5, 14


def generate(folder: Path, patients: list[str]) -> Path:
    """Write a file for each seizure, with enough other signal for five windows to each of the seizure's."""
    rng, records = np.random.default_rng(0), {}
    for case in patients:
        traits = chbmit._Traits(1, 9, 3, 20 * rng.standard_normal((len(chbmit._SITES), 1)))
        summary = ["Data Sampling Rate: 256 Hz"]
        for index, (labels, seconds) in enumerate((labels, s) for labels, own in PATIENTS[case] for s in own):
            stem, duration_s, times = f"{case}_{index + 1:02d}", 12 * seconds + 60, [(6 * seconds, 7 * seconds)]
            chbmit._write(folder / case / f"{stem}.edf", chbmit._potentials(rng, traits, duration_s, times), labels)
            summary += chbmit._summary_block(stem, index, duration_s, times)
            records[f"{case}/{stem}.edf"] = 1
        (folder / case / f"{case}-summary.txt").write_text("\n".join(summary) + "\n")
    chbmit._write_listings(folder, records)
    (folder / MARKER).write_text(json.dumps({"format": 1, "corpus": "chbmit", "finished": True}))
    return folder


def both_ways(folder: Path, data: Path, *settings: str | Path) -> list[tuple[Finished, dict]]:
    """Run the shipped sweep from an empty cache to its report, with stacks and then without."""
    ways = []
    for stack in ("true", "false"):
        out, env = folder / f"stack-{stack}", os.environ | {"EEGLIGHT_CACHE": str(folder / f"cache-{stack}")}
        words = ("sweep", "mgcna_chbmit", f"sweep.stack={stack}", *settings, "--data", data, "--out", out)
        done = python("-m", "eeglight", *words, "--workers", 1, env=env)
        ways.append((done, json.loads((out / "summary.json").read_text())))
    return ways


def compared(name: str, ways: list[tuple[Finished, dict]]) -> Iterator[Row]:
    (stacked, summary), (single, other) = ways
    what = f"MGCNA sweep on {name}, {summary['fits']['trained']} fits"
    yield cost(what, stacked.cpu_seconds, "single fits", single.cpu_seconds, 0.4)
    ours, theirs = (own["test"]["auroc"]["mean"] for own in (summary, other))
    scores = f"{ours:.3f}", f"single fits: {theirs:.3f}", f"{ours - theirs:+.3f}"
    yield Comparison("Its nested AUROC", *scores, "within 0.03", abs(ours - theirs) <= 0.03)


def calls(step: Callable[[], object]) -> tuple[int, int]:
    """Count the operator calls of a step: all of them, and those that are no views, which a GPU has to launch."""
    views = []

    class Counter(TorchDispatchMode):
        def __torch_dispatch__(self, operator: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
            views.append(operator.is_view or operator is torch.ops.aten._unsafe_view.default)
            return operator(*args, **(kwargs or {}))

    step()
    with Counter():
        step()
    return len(views), views.count(False)


def calls_per_fit() -> Iterator[Row]:
    signal, settings = InputSpec(FULL, 256, 768, ("a", "b")), TrainSettings(batch_size=8)
    windows, labels = torch.empty(8, 22, 768, device="meta"), torch.zeros(8, dtype=torch.long, device="meta")
    network = MGCNA(signal)
    optimizer = torch.optim.Adam(network.to("meta").parameters(), fused=True)

    def single() -> None:
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(windows), labels).backward()
        optimizer.step()

    source = ArrayWindows(np.zeros((8, 22, 768), np.float32), signal)
    data = FoldDataModule(source.reader(FULL), {"train": source.windows}, batch_size=8, seed=0)
    members = [Member(Training(MGCNA(signal), signal, data, settings, 0, Path()), "meta") for _ in range(CANDIDATES)]
    module = StackModule(members, STACKED_PASS, lambda _: None)
    module.on_train_epoch_start()
    with mock.patch.object(sys.modules["torch.optim.adam"], "_device_dtype_check_for_fused"):  # it refuses meta
        counts = calls(lambda: module.training_step({0: (windows, labels)}, 0)), calls(single)

    names = f"Operator calls for each MGCNA fit and step, in a stack of {CANDIDATES}", "Those that are no views"
    for what, ours, theirs in zip(names, *counts, strict=True):
        yield gain(what, ours / CANDIDATES, "a single fit", theirs, 8, lambda count: f"{count:.0f}")


def under_vmap(folder: Path, data: Path, *budget: str) -> Iterator[Row]:
    """Sweep two networks that have no pass by hand."""
    rates = f"sweep.space={{train.lr: {np.geomspace(1e-4, 1e-2, 10).round(6).tolist()}}}"
    sweeps = {
        "R1/R2 sweep of a subclass of MGCNA": ("model=subclass",),
        "Ten rates for a small network": ("model=small", rates),
    }
    for number, (what, settings) in enumerate(sweeps.items()):
        plugin = "--plugin", Path(__file__).with_name("own_networks.py")
        (stacked, _), (single, _) = both_ways(folder / str(number), data, *settings, *budget, *plugin)
        yield cost(what, stacked.cpu_seconds, "single fits", single.cpu_seconds, 0.6)


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    yield from calls_per_fit()
    data = generate(scratch / "data", ["chb16"] if quick else list(PATIENTS))
    budget = f"train.max_epochs={1 if quick else EPOCHS}", f"train.patience={PATIENCE}"
    yield from compared("generated patients", both_ways(scratch / "generated", data, *budget))
    yield from under_vmap(scratch / "vmap", data, *budget)
    if not quick and not is_absent(excerpts := default_path("chbmit_mini")):
        yield from compared("real excerpts", both_ways(scratch / "real", excerpts))
