"""The two kinds of work that a launcher hands out. Both leave their results on disk."""

import importlib.metadata
import os
import time
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from eeglight.config.schema import PARTS, Config
from eeglight.core.files import write_json
from eeglight.core.hashing import code_version, digest, file_digest, seed_from
from eeglight.core.registry import Registry
from eeglight.core.user_code import fingerprint
from eeglight.corpora.recording import Recording
from eeglight.data.audit import audit
from eeglight.data.dataset import Dataset
from eeglight.data.splits import Sides, Splits
from eeglight.data.store import Store
from eeglight.data.windows import Windows
from eeglight.predictors.fitted import FittedModel
from eeglight.predictors.recipe import RECIPES
from eeglight.predictors.training_fold import TrainingFold, Validation
from eeglight.runs.fit_files import FitResult, fit_folder, read_result, write_predictions, write_result
from eeglight.scoring.metrics import score
from eeglight.scoring.predictions import Predictions
from eeglight.study.continuous import choose_rule, events_file, scan
from eeglight.study.launchers.devices import visible_gpus
from eeglight.training.ranks import is_leader
from eeglight.training.settings import TrainSettings


@dataclass(frozen=True)
class PrepareJob:
    store: Store
    recordings: tuple[Recording, ...]

    needs = TrainSettings()

    @cached_property
    def key(self) -> str:
        return digest(self.store.folder, [(r.source.fingerprint(), r.extent) for r in self.recordings])

    def is_done(self) -> bool:
        return all(self.store.find(recording) for recording in self.recordings)

    def __call__(self) -> None:
        for recording in self.recordings:
            self.store.prepare(recording)


@dataclass(frozen=True)
class FitJob:
    """`fold_key` covers all that determines the fit but the recipe's settings; `key` covers those too."""

    config: Config
    dataset: Dataset
    sides: Sides
    span_units: np.ndarray
    unit_names: np.ndarray
    run: Path
    fold_key: str
    key: str

    @property
    def needs(self) -> TrainSettings:
        """The threads, devices and nodes to run it on."""
        return self.config.train

    @property
    def folder(self) -> Path:
        return fit_folder(self.run, self.key)

    def is_done(self) -> bool:
        return read_result(self.folder) is not None

    def task(self) -> TrainingFold:
        config, sides = self.config, self.sides
        return TrainingFold(
            model=config.model,
            front=config.front,
            settings=config.train,
            dataset=self.dataset,
            window=config.window,
            split=config.split,
            train=sides.train,
            val=sides.val,
            seed=seed_from(config.seed, sides.fold.subject, sides.fold.number),
            folder=self.folder,
            common_folder=self.run / "common" / self.fold_key,
        )

    def __call__(self) -> None:
        began, sides, task = time.monotonic(), self.sides, self.task()
        audit(self.dataset, sides.by_role(), self.config.split.unit)
        outcome = RECIPES.build(self.config.recipe, task)
        if not is_leader():
            return
        validation = outcome.validation or [(outcome.fitted, sides.val)]
        val, val_logits = _pooled(task, validation)
        audit(self.dataset, {"validation": val, "test": sides.test}, self.config.split.unit)
        test = self._predictions(sides.test.scored(), task.logits(outcome.fitted, sides.test))
        files = [
            write_predictions(self.folder, "val", self._predictions(val, val_logits)),
            write_predictions(self.folder, "test", test),
            *outcome.fitted.save(self.folder),
        ]
        notes = [*outcome.notes, *_device_notes(task)]
        if self.config.events.enabled:
            notes += [] if len(val) else ["Nothing was left to validate on, so the first detection rule was taken."]
            files.append(self._detect_events(task, outcome.fitted, validation))
        result = FitResult(
            val=score(val.label, val_logits, self.dataset.positive) if len(val) else {},
            history=task.history,
            extras=outcome.extras,
            notes=notes,
            fingerprint=sides.fingerprint,
            seconds=time.monotonic() - began,
            files={path.name: file_digest(path) for path in files},
            versions=_library_versions(),
        )
        write_result(self.folder, result)

    def _detect_events(self, task: TrainingFold, fitted: FittedModel, validation: Validation) -> Path:
        sides, settings = self.sides, self.config.events
        known, scanned = sides.train + sides.val, []
        for model, val in validation:
            # The fold's own list also has the units whose windows were all thinned out.
            units = sides.fold.val if val is sides.val else val.unit
            others = known[~np.isin(known.unit, units)] + sides.test
            scanned += scan(task, model, np.isin(self.span_units, units), others, settings.overlap)
        rule = choose_rule(scanned, settings)
        tested = scan(task, fitted, np.isin(self.span_units, sides.fold.test), known, settings.overlap)
        write_json(self.folder / "events.json", events_file(rule, tested))
        return self.folder / "events.json"

    def _predictions(self, windows: Windows, logits: np.ndarray) -> Predictions:
        if not np.isfinite(logits).all():
            raise FloatingPointError("The model's logits are not finite. Lower train.lr or set train.clip_norm.")
        return Predictions(
            fold=np.zeros(len(windows), int),
            subject=np.array(self.dataset.subjects)[windows.recording],
            recording=np.array(self.dataset.names)[windows.recording],
            unit=self.unit_names[windows.span],
            start_s=windows.start / self.dataset.sfreq,
            stop_s=(windows.start + windows.length) / self.dataset.sfreq,
            label=windows.label,
            logits=logits,
        )


Job = PrepareJob | FitJob


@cache
def _library_versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in ("torch", "lightning", "scikit-learn")}


def _device_notes(task: TrainingFold) -> list[str]:
    if not task.history or "CUDA_VISIBLE_DEVICES" not in os.environ or not visible_gpus():
        return []
    import torch

    unusable = "torch cannot use the GPU that it was given, and trained on the CPU. Check the driver and torch's build."
    return [] if torch.cuda.is_available() else [unusable]


def _pooled(task: TrainingFold, validation: Validation) -> tuple[Windows, np.ndarray]:
    windows = [val.scored() for _, val in validation]
    logits = np.concatenate([task.logits(model, val) for model, val in validation])
    return sum(windows[1:], windows[0]), logits[np.argsort(np.concatenate([val.index for val in windows]))]


def fit_keys(config: Config, splits: Splits) -> list[tuple[str, str]]:
    """`fold_key` and `key` for each fold."""
    parts = [(kind, getattr(config, kind)) for kind in ("model", "front", "recipe")]
    settings = digest(
        [_version(PARTS[kind], choice.name) for kind, choice in parts if choice],
        code_version(TrainingFold.__module__),
        (config.seed, config.model, config.front, config.recipe.name, config.window),
        (config.split.unit, config.split.contiguous, replace(config.train, checkpoint_s=0)),
    )
    fold_keys = [digest(settings, sides.fold.subject, sides.fold.number, sides.fingerprint) for sides in splits.folds]
    continuous = None
    if config.events.enabled:  # it also scores signal that lies in no window
        signal = [entry.digest for entry in splits.dataset.entries]
        continuous = digest(config.events, code_version(scan.__module__), signal, splits.dataset.spans)
    return [(key, digest(key, config.recipe, continuous)) for key in fold_keys]


def _version(registry: Registry, name: str) -> str:
    own = registry.users_own()
    return digest(fingerprint(own[name])) if name in own else code_version(registry.describe(name).module)
