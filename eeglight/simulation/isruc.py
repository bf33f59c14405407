"""Simulated ISRUC-Sleep."""

from pathlib import Path

import numpy as np
import scipy.io

from eeglight.core.progress import progress
from eeglight.corpora.public.isruc import CHANNELS, CODES, EPOCHS_NOT_EXTRACTED
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.sleep import hypnogram, night
from eeglight.simulation.waves import background, write_edf

_SFREQ = 200
_NAMES = ("LOC-A2", "ROC-A1", *CHANNELS, "X1")


@register_simulator("isruc")
def simulate(folder: Path, *, seed: int = 0, subjects: int = 6, epochs: int = 30) -> None:
    """`subjects` nights in subgroup I, which take turns at the three ways of naming channels.

    Subgroup II has one person's two nights, and subgroup III one night as a `.mat` file. The second scorer
    notices each change of stage an epoch late.
    """
    rng = np.random.default_rng(seed)
    stems = [f"subgroupI/{n}/{n}" for n in range(1, subjects + 1)] + ["subgroupII/1/1/1", "subgroupII/1/2/2"]
    with progress("Simulating nights", len(stems)) as advance:
        for index, stem in enumerate(stems):
            stages = hypnogram(rng, epochs)
            signals, names = _as_recorded(rng, night(rng, stages, len(_NAMES), _SFREQ), scheme=index % 3)
            write_edf(folder / f"{stem}.rec", signals, names, _SFREQ)
            _write_scores(folder / stem, stages)
            advance(1)
    stages = hypnogram(rng, epochs)
    by_epoch = night(rng, stages, len(_NAMES), _SFREQ).reshape(len(_NAMES), epochs, -1)
    file = folder / "ExtractedChannels/subgroupIII-Extractedchannels/subject1.mat"
    file.parent.mkdir(parents=True)
    scipy.io.savemat(file, {name.replace("-", "_"): values for name, values in zip(_NAMES, by_epoch, strict=True)})
    _write_scores(folder / "subgroupIII/1/1", stages + ["W"] * EPOCHS_NOT_EXTRACTED)


def _as_recorded(rng: np.random.Generator, pairs: np.ndarray, scheme: int) -> tuple[list[np.ndarray], list[str]]:
    if scheme == 0:
        return list(pairs), list(_NAMES)
    if scheme == 1:
        return list(pairs), ["E1-M2", "E2-M1", *(name.replace("-A", "-M") for name in _NAMES[2:])]
    ears = dict(zip(("A1", "A2"), background(rng, 2, pairs.shape[1], _SFREQ, std=40), strict=True))
    ends = [name.partition("-") for name in _NAMES]
    unreferenced = {site: pair + ears.get(ear, 0) for (site, _, ear), pair in zip(ends, pairs, strict=True)} | ears
    names = sorted(unreferenced)
    return [unreferenced[name] for name in names], names


def _write_scores(stem: Path, stages: list[str]) -> None:
    codes = {stage: code for code, stage in CODES.items()}
    stem.parent.mkdir(parents=True, exist_ok=True)
    for scorer, scored in ((1, stages), (2, stages[:1] + stages[:-1])):
        text = "".join(f"{codes[stage]}\r\n" for stage in scored) + "\r\n"
        stem.with_name(f"{stem.name}_{scorer}.txt").write_text(text, encoding="ascii", newline="")
