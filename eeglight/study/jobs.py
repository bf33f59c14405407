"""The kinds of work that a launcher hands out. Each leaves its results on disk."""

import importlib.metadata
import os
import time
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from eeglight.config.schema import Config
from eeglight.core.hashing import digest, file_digest, seed_from
from eeglight.corpora.recording import Recording
from eeglight.data.dataset import Dataset
from eeglight.data.splitting.audit import audit
from eeglight.data.splitting.groups import tested_spans
from eeglight.data.splitting.splits import Sides
from eeglight.data.store.mapped import Store
from eeglight.data.unlabelled import UnlabelledWindows
from eeglight.data.windows.cutting import Windows
from eeglight.objectives.choose import objective_of
from eeglight.predictors.base import Predictor, Validation
from eeglight.predictors.training_fold import TrainingFold
from eeglight.predictors.validating import NOT_CALIBRATED, validate, wants_calibration
from eeglight.runs.fit_files import FitResult, fit_folder, read_result, write_predictions, write_result
from eeglight.scoring.predictions import Predictions
from eeglight.stacks.probe import ProbeJob
from eeglight.study.continuous import Scanned, choose_rule, judge_rule, scan, write_detections
from eeglight.training.gpus import visible_gpus
from eeglight.training.ranks import is_leader
from eeglight.training.settings import TrainSettings


@dataclass(frozen=True)
class PrepareJob:
    store: Store
    recordings: tuple[Recording, ...]

    needs = TrainSettings()
    stack = None
    work = 1

    @cached_property
    def key(self) -> str:
        return digest(self.store.folder, [(r.source.signature(), r.extent) for r in self.recordings])

    def is_done(self) -> bool:
        return all(self.store.find(recording) for recording in self.recordings)

    def __call__(self) -> None:
        for recording in self.recordings:
            self.store.prepare(recording)


@dataclass(frozen=True)
class FitJob:
    """The job of training and testing one fit.

    `fold_key` covers everything that determines the fit except the recipe's settings, and `key` covers those too. Fits
    with the same `stack` may be trained together. A fit that has a `stack` is trained as a stack even when it is alone.
    """

    config: Config
    dataset: Dataset
    sides: Sides
    span_units: np.ndarray
    unit_names: np.ndarray
    run: Path
    fold_key: str
    key: str
    stack: str | None = None
    stated: frozenset[str] = frozenset()
    unlabelled: UnlabelledWindows | None = None

    @property
    def work(self) -> int:
        """Return a rough measure of its time, relative to the other fits of the same run."""
        return len(self.sides.train) + len(self.sides.val)

    @property
    def needs(self) -> TrainSettings:
        """Return the threads, devices and nodes to run it on."""
        return self.config.train

    @property
    def folder(self) -> Path:
        return fit_folder(self.run, self.key)

    def is_done(self) -> bool:
        return read_result(self.folder) is not None

    def training_fold(self) -> TrainingFold:
        config, sides = self.config, self.sides
        return TrainingFold(
            model=config.model,
            front=config.front,
            transforms=config.transforms,
            settings=config.train,
            dataset=self.dataset,
            window=config.window,
            split=config.split,
            train=sides.train,
            val=sides.val,
            seed=seed_from(config.seed, sides.fold.subject, sides.fold.number),
            folder=self.folder,
            common_folder=self.run / "common" / self.fold_key,
            name=" ".join(filter(None, [sides.fold.subject, f"fold {sides.fold.number}"])),
            stated=self.stated,
            unlabelled=self.unlabelled,
        )

    def __call__(self) -> None:
        self.complete(self.training_fold())

    def complete(self, training: TrainingFold, spent_s: float = 0) -> None:
        """Follow the recipe, test, and store the fit. `spent_s` is its share of the time that its stack has taken."""
        began, sides = time.monotonic() - spent_s, self.sides
        audit(self.dataset, sides.by_role(), self.config.split.unit)
        outcome = training.follow(self.config.recipe)
        if not is_leader():
            return
        validation = outcome.validation or [(outcome.fitted, sides.val)]
        val, val_logits = validate(training, outcome.fitted, validation, self.config.calibrate)
        audit(self.dataset, {"validation": val, "test": sides.test}, self.config.split.unit)
        test = self._predictions(sides.test.scored(), training.logits(outcome.fitted, sides.test), outcome.fitted)
        files = [
            write_predictions(self.folder, "val", self._predictions(val, val_logits, outcome.fitted)),
            write_predictions(self.folder, "test", test),
            *outcome.fitted.save(self.folder),
        ]
        notes = [*outcome.notes, *_device_notes(training)]
        if wants_calibration(training, self.config.calibrate) and not outcome.fitted.calibration:
            notes.append(NOT_CALIBRATED)
        notes += _future_notes(self.config, outcome.fitted)
        scores = training.objective.score(val.target, val_logits, outcome.fitted.lean) if len(val) else {}
        if self.config.events.enabled:
            scanned = self._scan_validation(training, validation)
            rule = choose_rule(scanned, self.config.events)
            files += write_detections(self.folder, rule, self._scan_test(training, outcome.fitted))
            event_scores, remarks = judge_rule(scanned, rule, self.config.events)
            scores, notes = scores | event_scores, notes + remarks
        result = FitResult(
            val=scores,
            history=training.history,
            extras=outcome.extras,
            notes=notes,
            fingerprint=sides.fingerprint,
            seconds=time.monotonic() - began,
            files={path.relative_to(self.folder).as_posix(): file_digest(path) for path in files},
            versions=_library_versions(),
            trained=training.trained,
        )
        write_result(self.folder, result)

    def _scan_validation(self, training: TrainingFold, validation: Validation) -> list[Scanned]:
        sides, config, known, scanned = self.sides, self.config, self.sides.train + self.sides.val, []
        for model, val in validation:
            # The fold's own list also has the units of which `window.negative_ratio` kept no window.
            units = sides.fold.val if val is sides.val else val.unit
            own, others = np.isin(self.span_units, units), known[~np.isin(known.unit, units)] + sides.test
            scanned += scan(training.source, config.split.unit, model, own, others, config.events.overlap)
        return scanned

    def _scan_test(self, training: TrainingFold, fitted: Predictor) -> list[Scanned]:
        own, known = tested_spans(self.dataset, self.span_units, self.sides.fold), self.sides.train + self.sides.val
        return scan(training.source, self.config.split.unit, fitted, own, known, self.config.events.overlap)

    def _predictions(self, windows: Windows, logits: np.ndarray, fitted: Predictor) -> Predictions:
        if not np.isfinite(logits).all():
            raise FloatingPointError(
                "The model's outputs (logits) are not finite. Lower train.lr or set train.clip_norm."
            )
        return predictions_of(self.dataset, self.unit_names, windows, logits, fitted)


def predictions_of(
    dataset: Dataset, unit_names: np.ndarray, windows: Windows, logits: np.ndarray, fitted: Predictor
) -> Predictions:
    return Predictions(
        fold=np.zeros(len(windows), int),
        subject=np.array(dataset.subjects)[windows.recording],
        recording=np.array(dataset.names)[windows.recording],
        unit=unit_names[windows.span],
        start_s=windows.start / dataset.sfreq,
        stop_s=(windows.start + windows.length) / dataset.sfreq,
        label=windows.label,
        logits=logits,
        lean=None if fitted.lean is None else np.tile(fitted.lean, (len(windows), 1)),
        **objective_of(dataset).stored_columns(windows, fitted.signal),
    )


Job = PrepareJob | ProbeJob | FitJob


@cache
def _library_versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in ("torch", "lightning", "scikit-learn")}


def _future_notes(config: Config, fitted: Predictor) -> list[str]:
    looks_ahead = fitted.takes.sequence or fitted.takes.whole_subjects
    cause = f"model={config.model.name}" if looks_ahead else "adapt" * (config.adapt.mode == "unlabelled")
    message = f"The filters are causal, but {cause} reads later windows too. So these are not a live device's scores."
    return [message] if cause and config.preprocess.causal else []


def _device_notes(training: TrainingFold) -> list[str]:
    if not training.history or "CUDA_VISIBLE_DEVICES" not in os.environ or not visible_gpus():
        return []
    import torch

    unusable = "torch cannot use the GPU that it was given, and trained on the CPU. Check the driver and torch's build."
    return [] if torch.cuda.is_available() else [unusable]
