"""What a predictor learns from: the data and the settings of one fold, without its test side."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from eeglight.core.files import write_text
from eeglight.core.registry import Choice
from eeglight.core.settings import finite
from eeglight.data.adaptation.statistics import stored_windows
from eeglight.data.dataset import Dataset
from eeglight.data.settings import SplitSettings, WindowSettings
from eeglight.data.unlabelled import UnlabelledWindows
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.sources import StoredWindows
from eeglight.models.braindecode.encoders import scales_itself
from eeglight.models.start import split_start
from eeglight.objectives.base import Objective
from eeglight.objectives.choose import objective_of
from eeglight.predictors.blueprint import Blueprint
from eeglight.training.ranks import is_leader
from eeglight.training.settings import TrainSettings
from eeglight.transforms.input_path import with_scaler

SINGLY, STACKED, BY_ITSELF = "singly", "stacked", "by its own module"
"""The ways in which a network is trained. They give different numbers, so each fit records its own."""
_PROGRESS_EVERY_S = 15


@dataclass
class FoldContext:
    """`TrainingFold` adds what a recipe can do with it, and documents the attributes that are public."""

    model: Choice
    front: Choice | None
    transforms: tuple[Choice, ...]
    settings: TrainSettings
    dataset: Dataset
    window: WindowSettings
    split: SplitSettings
    train: Windows
    val: Windows
    seed: int
    folder: Path
    common_folder: Path
    epochs_without_validation: int | None = None
    history: list[dict[str, Any]] = field(default_factory=list)
    name: str = "all data"
    trained: str = SINGLY
    stated: frozenset[str] = frozenset()  # the settings that the user gave, and did not inherit
    unlabelled: UnlabelledWindows | None = None

    @cached_property
    def source(self) -> StoredWindows:
        return stored_windows(self.dataset, self.window, self.train.length)

    @property
    def objective(self) -> Objective:
        return objective_of(self.dataset)

    def blueprint(
        self,
        model: Choice | None,
        channels: Sequence[str] | None,
        settings: TrainSettings,
        train: Windows | None = None,
    ) -> Blueprint:
        dataset = self.dataset
        return Blueprint(
            model=split_start(model or self.model)[0],
            signal=self.objective.input_spec(dataset, channels or dataset.channels, train or self.train),
            front=None if model else self.front,
            transforms=with_scaler(self.transforms, None if scales_itself(model or self.model) else settings.scaler),
            interpolates=settings.interpolate,
        )

    def progress(self, stage: str) -> Callable[[list[dict[str, Any]]], None]:
        """Return a function that now and then writes the history so far to `progress.json`, for live curves."""
        written_at = time.monotonic()

        def write(epochs: list[dict[str, Any]]) -> None:
            nonlocal written_at
            if is_leader() and time.monotonic() - written_at >= _PROGRESS_EVERY_S:
                history = [*self.history, *({"stage": stage} | row for row in epochs)]
                write_text(self.folder / "progress.json", json.dumps({"format": 1, "history": finite(history)}))
                written_at = time.monotonic()

        return write
