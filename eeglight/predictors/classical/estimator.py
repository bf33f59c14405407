"""A scikit-learn estimator as a predictor."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from eeglight.core.errors import require
from eeglight.core.files import atomic, write_json
from eeglight.data.windows.cutting import Windows, even_weights
from eeglight.data.windows.readers import Reader
from eeglight.data.windows.sources import WindowSource
from eeglight.models.base import Classical
from eeglight.predictors.base import FitRequest, Outcome
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.classical.files import load_estimator, save_estimator
from eeglight.predictors.defences import augmenter
from eeglight.predictors.fold_context import FoldContext
from eeglight.predictors.single import SingleModel
from eeglight.transforms.input_path import InputPath

_WINDOWS_PER_TABLE = 4096
_VALUES_PER_TABLE = 2**25


@dataclass(frozen=True)
class _Unread:
    """Stands for an array that is too large to hold. An estimator that `reads_in_blocks` takes only slices of it."""

    read: Reader
    windows: Windows

    def __len__(self) -> int:
        return len(self.windows)

    def __getitem__(self, rows: slice) -> np.ndarray:
        return self.read(self.windows[rows])


class EstimatorPredictor(SingleModel):
    @staticmethod
    def accepts(built: object) -> bool:
        return isinstance(built, Classical)

    def __init__(self, blueprint: Blueprint, path: InputPath, built: Classical) -> None:
        super().__init__(blueprint, path)
        self.path.features, self.estimator = built.features, self.objective.estimator(built.estimator)

    def fit(self, fold: FoldContext, request: FitRequest) -> Outcome:
        settings = request.settings
        require(
            not settings.adversarial,
            f"train.adversarial needs gradients with respect to the signal, and model={self.blueprint.model.name} is "
            "not a network. Set train.adversarial=null; train.augment works for every model.",
        )
        with threadpool_limits(settings.threads):
            self.path.fit(fold.source, request.train.scored())
            train, inputs = self._examples(fold, request)
            targets = self.signal.standardised(train.target)
            fit_estimator(self.estimator, self._as_given(inputs), targets, train, settings.balance, request.seed)
        return Outcome(self)

    def _examples(self, fold: FoldContext, request: FitRequest) -> tuple[Windows, np.ndarray]:
        """Return the windows to learn from, and the model's input for each."""
        train = request.train.scored()
        if augment := augmenter(self, fold.source, request):
            train = train + train  # without epochs, a window gets two draws of the augmentation
            return train, augment(train, np.random.default_rng(request.seed))
        read = self.path.reader(fold.source)
        if getattr(self.estimator, "reads_in_blocks", False) and len(train) * read(train[:1]).size > _VALUES_PER_TABLE:
            return train, cast(np.ndarray, _Unread(read, train))
        return train, read(train)

    def _predict(self, source: WindowSource, windows: Windows) -> np.ndarray:
        read, logits = self.path.reader(source), np.empty((len(windows), self.signal.n_classes), np.float32)
        step = min(_WINDOWS_PER_TABLE, _VALUES_PER_TABLE // read(windows[:1]).size + 1) if len(windows) else 1
        for first in range(0, len(windows), step):
            rows = slice(first, first + step)
            inputs = self._as_given(read(windows[rows]))
            logits[rows] = self.objective.estimator_logits(self.estimator, inputs, self.signal)
        return logits

    def _as_given(self, inputs: np.ndarray) -> np.ndarray:
        """Flatten plain features into a table. Signal and covariances keep their shape."""
        features = self.path.features
        return inputs.reshape(len(inputs), -1) if features and features.kind == "numbers" else inputs

    def _save_learned(self, folder: Path) -> list[Path]:
        with atomic(folder / "estimator.skops") as temporary:
            save_estimator(self.estimator, temporary)
        written = [self._write_arrays(folder, {}), folder / "estimator.skops"]
        if hasattr(self.estimator, "rule_base"):  # for readers, and for the report, which loads no model
            written.append(folder / "rules.json")
            write_json(written[-1], {"format": 1} | self.estimator.rule_base(self.path.output))
        return written

    def load_learned(self, folder: Path) -> None:
        self._read_arrays(folder)
        self.estimator = load_estimator(folder / "estimator.skops", like=self.estimator)


def fit_estimator(
    estimator: Any, inputs: np.ndarray, targets: np.ndarray, train: Windows, balance: str | None, seed: int
) -> None:
    from sklearn.utils.validation import has_fit_parameter

    estimator.set_params(**{key: seed for key in estimator.get_params() if key.endswith("random_state")})
    per_window = {"groups": train.unit} if has_fit_parameter(estimator, "groups") else {}
    rows = np.arange(len(train))
    if balance and has_fit_parameter(estimator, "sample_weight"):
        per_window["sample_weight"] = even_weights(train, train.label.max() + 1)[train.label]
    elif balance:
        rng = np.random.default_rng(seed)
        classes = [rng.permutation(rows[train.label == label]) for label in np.unique(train.label)]
        rows = np.sort(np.concatenate([members[: min(map(len, classes))] for members in classes]))
    extra = {name: values[rows] for name, values in per_window.items()}
    estimator.fit(inputs if len(rows) == len(train) else inputs[rows], targets[rows], **extra)
