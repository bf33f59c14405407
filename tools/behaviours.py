"""Record the numbers that shipped parts give, and give a part a new id when they have changed.

    python -m tools.behaviours [NAME...]

An id is part of the key of every fit that uses the part, so a new id makes users train those fits again. Run this
after adding a part or a setting, or after changing a part's numbers on purpose.
"""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np

import eeglight
from eeglight.config.loading import load_config
from eeglight.config.schema import REGISTRIES, SECTIONS
from eeglight.core.errors import InputError
from eeglight.core.hashing import digest
from eeglight.core.settings import flatten
from eeglight.models.ensemble_plan import Design
from eeglight.runs.fit_files import read_predictions, read_result
from eeglight.study.keys import BEHAVIOURS
from eeglight.study.launchers.base import InProcess
from eeglight.study.planning import Planner, fit_jobs

NUMBERS = Path(__file__).parents[1] / "tests" / "contracts" / "behaviours.json"
_CHANNELS = ("Fp1", "Fp2", "F3", "F4", "T7", "T8", "C3", "C4", "P3", "P4", "O1", "O2")
# A low rate, because Adam magnifies rounding errors, and those differ between processors.
_BASE = {
    "corpus": "manifest",
    "model": {"name": "bandpower", "classifier": "logistic"},
    "window": {"seconds": 2},
    "split": {"folds": 3},
    "train": {"max_epochs": 1, "batch_size": 8, "lr": 1e-5},
}
_LEARNS = {"model": "probe", "train.lr": 0.01, "train.max_epochs": 4}
_OPTIONAL_SECTIONS = ("adapt", "calibrate")  # left at their defaults, they must be in no key
_SECTION_PROBES: dict[str, dict[str, dict[str, Any]]] = {
    "train": {
        "plain": _LEARNS,
        "resampled": _LEARNS | {"train.balance": "resample", "train.clip_norm": 0.1, "train.average_best": 2},
        "weighted": _LEARNS | {"train.balance": "weights", "train.label_smoothing": 0.1, "train.scaler": "global"},
        "decayed": _LEARNS | {"train.optimizer": "adamw", "train.weight_decay": 0.5, "train.lr_decay": 0.5},
        "defended": _LEARNS | {"train.augment": {"noise": 5, "lost_channels": 0.3}, "train.interpolate": True},
        "estimator": {"train.balance": "weights", "train.augment": {"noise": 5}},
    },
    "objective": {
        "network": _LEARNS | {"objective": "regression"},
        "linear": {"objective": "regression"},
        **{model: {"objective": "regression", "model": model} for model in ("bandpower", "frame_svm", "frame_forest")},
    },
    "adapt": {
        "features": {"adapt.mode": "unlabelled"},
        "signal": _LEARNS | {"adapt.mode": "unlabelled", "adapt.mean": "euclid"},
        "covariances": {"model": "tangent_space", "adapt.mode": "unlabelled"},
        "labelled": {"adapt": {"mode": "calibration", "seconds": 8, "labels": True}},
    },
    "calibrate": {"plain": {"calibrate": {"probabilities": True, "threshold": "balanced_accuracy"}}},
    "events": {"plain": {"events.enabled": True}},
}
# A family that has no weight in the default probe would otherwise change unnoticed.
_FAMILIES = "tangent_space csp_lda xdawn evoked_lda cca trca feature_linear trees_in_context minirocket"
_MORE_PROBES: dict[str, dict[str, dict[str, Any]]] = {
    "model/auto": {family: {"effort": "quick", "families": [family]} for family in _FAMILIES.split()},
    "model/feature_linear": {"context": {"context": 2}},
    "model/feature_trees": {"context": {"context": 2}},
}


def probe_network(signal: eeglight.InputSpec) -> Any:
    from torch import nn

    layers = (nn.Conv1d(signal.n_channels, 4, 9), nn.Softplus(), nn.AdaptiveAvgPool1d(1), nn.Flatten(), nn.Dropout(0.2))
    return nn.Sequential(*layers, nn.Linear(4, signal.n_classes))


def names() -> list[str]:
    kinds = {kind: registry for kind, registry in REGISTRIES.items() if kind != "corpus"}  # its signal is hashed
    parts = [f"{kind}/{name}" for kind, r in kinds.items() for name in r.names() if name not in r.users_own()]
    return [*parts, *(f"section/{name}" for name in _SECTION_PROBES)]


def probes(name: str) -> dict[str, dict[str, Any]]:
    """Overrides for each probe of a part: its defaults, then each other value of a setting that has only a few."""
    kind, part = name.split("/")
    if kind == "section":
        return _SECTION_PROBES[part]
    variants: dict[str, dict[str, Any]] = {"default": {}}
    for key, (annotation, default) in REGISTRIES[kind].describe(part).settings.items():
        values = get_args(annotation) if get_origin(annotation) is Literal else (True, False) * (annotation is bool)
        variants |= {f"{key}={value}": {key: value} for value in values if value != default}
    variants |= _MORE_PROBES.get(name, {})
    if kind == "transform":
        return {label: {"transforms": [{"name": part, **settings}]} for label, settings in variants.items()}
    around = {} if kind == "model" else _LEARNS
    return {label: around | {kind: part} | flatten(settings, f"{kind}.") for label, settings in variants.items()}


def measure(name: str, labels: tuple[str, ...] | None = None) -> dict[str, list[float]]:
    """Train one tiny seeded fit for each probe, and return its first test logits, its losses and its events."""
    eeglight.register_model("probe")(probe_network)
    planner, measured = Planner(list(_recordings()), InProcess()), {}
    for label, overrides in probes(name).items():
        if labels and label not in labels:
            continue
        with tempfile.TemporaryDirectory() as scratch:
            try:
                config = load_config(_BASE, overrides)
                job = fit_jobs(config, planner.plan(config), Path(scratch))[0]
                job()
            except InputError:
                if label == "default":
                    raise
                continue  # this value needs other data, or another setting with it
            result = read_result(job.folder)
            numbers = read_predictions(job.folder, "test", 0).logits[::3].ravel().tolist()
            numbers += [row["train_loss"] for row in result.history[-4:]]
            if config.events.enabled:
                events = json.loads((job.folder / "events.json").read_text())
                numbers += [
                    *events["rule"].values(),
                    *np.ravel([e for s in events["stretches"] for e in s["detected"]]),
                ]
        measured[label] = [float(f"{number:.5g}") for number in numbers]
    return measured


def changed(pinned: dict[str, list[float]], measured: dict[str, list[float]]) -> list[str]:
    """The probes whose numbers differ by more than two processors would."""
    shared = [label for label in measured if label in pinned]
    return [
        label
        for label in shared
        if len(pinned[label]) != len(measured[label]) or not np.allclose(measured[label], pinned[label], 3e-3, 4e-4)
    ]


def family_models() -> list[str]:
    blend = REGISTRIES["model"].load("auto")(eeglight.InputSpec(_CHANNELS, 128, 256, ("a", "b")))
    return sorted({family.model.name for family in blend.families(Design(0, False, False, False))})


def _recordings() -> Iterator[eeglight.Recording]:
    rng, seconds = np.random.default_rng(0), np.arange(768) / 128
    for person in range(9):
        values = 10 * rng.standard_normal((2, len(_CHANNELS), len(seconds)))
        values[1, 4:8] += 4 * np.sin(2 * np.pi * 10 * seconds + person)
        spans = [(0, 6, "1"), (6, 12, "3")]
        yield eeglight.Recording.from_array(
            np.hstack(values), sfreq=128, channels=_CHANNELS, unit="uV", subject=f"p{person}", spans=spans
        )


def _settings(name: str) -> list[str]:
    kind, part = name.split("/")
    if kind == "section":
        return list(vars(SECTIONS[part]())) if part in SECTIONS and part not in _OPTIONAL_SECTIONS else []
    return list(REGISTRIES[kind].describe(part).settings)


def _write(path: Path, table: dict[str, Any]) -> None:
    """One line for each part, so that two people's changes merge."""
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in sorted(table.items())]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main(wanted: list[str]) -> None:
    ids, pins = (json.loads(path.read_text(encoding="utf-8")) for path in (BEHAVIOURS, NUMBERS))
    for name in (name for name in names() if not wanted or name in wanted or name.split("/")[1] in wanted):
        measured, pinned = measure(name), pins.get(name, {}).get("numbers", {})
        if name not in ids or changed(pinned, measured):
            print(f"{name} gets a new id. Probes that changed: {changed(pinned, measured) or 'it is new'}.")
            ids[name], pinned = {"id": digest(name, measured), "settings": _settings(name)}, {}
        if name == "model/auto":  # its probes are too small to reach every family, so its key holds their ids too
            ids[name]["members"] = family_models()
        pins[name] = {"id": ids[name]["id"], "numbers": measured | pinned}
    _write(BEHAVIOURS, ids)
    _write(NUMBERS, pins)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["EEGLIGHT_CACHE"] = cache
        main(sys.argv[1:])
