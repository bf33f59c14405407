"""A trained model with all that it needs to score windows, and its files."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError
from eeglight.core.files import atomic, check_format, read_json, write_json
from eeglight.core.registry import Choice
from eeglight.core.settings import to_plain
from eeglight.data.readers import Reader
from eeglight.data.scaler import Scaler
from eeglight.data.windows import Windows, runs
from eeglight.models.base import FRONTS, MODELS, Classical
from eeglight.models.build import build_model
from eeglight.predictors import estimators
from eeglight.signals.flat_channels import interpolate
from eeglight.signals.input_spec import Features, InputSpec, features_of, sequence_of

FORMAT = 1
_WINDOWS_PER_BATCH = 64
_WINDOWS_PER_TABLE = 4096
_VALUES_PER_BLOCK = 2**22


@dataclass
class FittedModel:
    """`core` is an `nn.Module` or a `Classical`. `signal.channels` may be a subset of the dataset's."""

    model: Choice
    front: Choice | None
    signal: InputSpec
    scaler: Scaler
    core: Any
    interpolates: bool = False

    @property
    def features(self) -> Features | None:
        return features_of(self.core)

    @property
    def whole_subjects(self) -> bool:
        """Whether a prediction depends on the other windows given with it, which should be one subject's."""
        return getattr(self.core, "whole_subjects", False)

    def sliding_step(self, overlap: float) -> int:
        """Samples between windows that slide over a recording. A sequence model's windows follow one another."""
        return max(1, round(self.signal.samples * (1 if sequence_of(self.core) else 1 - overlap)))

    @property
    def block_size(self) -> int:
        """How many consecutive windows to give `logits` at once: whole runs, in little memory."""
        run, values = sequence_of(self.core) or 1, self.signal.n_channels * self.signal.samples
        return sys.maxsize if self.whole_subjects else run * max(1, _VALUES_PER_BLOCK // (run * values))

    def repaired(self, windows: np.ndarray) -> np.ndarray:
        """Signal `(n, channels, samples)`, its flat channels rebuilt if the model was trained so."""
        return interpolate(windows, self.signal.channels) if self.interpolates else windows

    def inputs(self, windows: np.ndarray) -> np.ndarray:
        """The model's unscaled input, from preprocessed signal `(n, channels, samples)`."""
        windows = self.repaired(windows)
        return self.features(windows, self.signal.sfreq) if self.features else windows

    def logits(self, windows: np.ndarray) -> np.ndarray:
        """`(n, classes)` from preprocessed signal `(n, channels, samples)`, consecutive for a sequence model."""
        inputs = self.inputs(windows)
        index, zeros = np.arange(len(windows)), np.zeros(len(windows), int)
        in_a_row = Windows(self.signal.samples, index, zeros, zeros, index * self.signal.samples, zeros, zeros)
        return self.predict(lambda rows: inputs[rows.index], in_a_row)

    def predict(self, read: Reader, windows: Windows) -> np.ndarray:
        """`(windows, classes)` logits, each window scored exactly once. `read` gives unscaled inputs."""
        logits = np.empty((len(windows), self.signal.n_classes), np.float32)
        for rows, once in self._batches(windows):
            inputs = self.scaler(read(windows[rows.ravel()]))
            logits[rows[once]] = self._forward(inputs.reshape(*rows.shape, *inputs.shape[1:]))[once]
        return logits

    def _batches(self, windows: Windows) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        step = _WINDOWS_PER_TABLE if isinstance(self.core, Classical) else _WINDOWS_PER_BATCH
        if self.whole_subjects:
            step = max(len(windows), 1)
        rows, once = np.arange(len(windows)), np.ones(len(windows), bool)
        if (sequence := sequence_of(self.core)) and len(windows):
            (rows, once), step = runs(windows, sequence), max(1, step // sequence)
        return ((rows[first : first + step], once[first : first + step]) for first in range(0, len(rows), step))

    def _forward(self, inputs: np.ndarray) -> np.ndarray:
        if isinstance(self.core, Classical):
            return estimators.estimator_logits(self.core.estimator, inputs, self.signal.n_classes)
        import torch

        device = "cuda" if torch.cuda.is_available() else "cpu"
        with torch.no_grad():
            return self.core.to(device).eval()(torch.from_numpy(inputs).float().to(device)).float().cpu().numpy()

    def save(self, folder: Path) -> list[Path]:
        """Write `model.json`, `weights.npz` and, for a `Classical`, `estimator.skops`. None holds a pickle."""
        arrays = {"scaler/mean": self.scaler.mean, "scaler/std": self.scaler.std}
        written = [folder / "model.json", folder / "weights.npz"]
        if isinstance(self.core, Classical):
            written.append(folder / "estimator.skops")
            with atomic(written[-1]) as temporary:
                estimators.save_estimator(self.core.estimator, temporary)
        else:
            arrays |= {f"network/{name}": value.cpu().numpy() for name, value in self.core.state_dict().items()}
        with atomic(folder / "weights.npz") as temporary:
            np.savez(temporary, allow_pickle=False, **arrays)
        parts = {"model": self.model, "front": self.front, "signal": self.signal, "interpolates": self.interpolates}
        write_json(folder / "model.json", {"format": FORMAT} | to_plain(parts))
        return written

    @classmethod
    def load(cls, folder: Path) -> "FittedModel":
        if not (stored := read_json(folder / "model.json")):
            raise InputError(f"{folder} holds no readable model. Repeat the command that made it.")
        check_format(stored, FORMAT, folder / "model.json")
        model = MODELS.choose(stored["model"]["name"], stored["model"]["settings"])
        front = stored["front"] and FRONTS.choose(stored["front"]["name"], stored["front"]["settings"])
        signal = InputSpec.from_plain(stored["signal"])
        core = build_model(model, front, signal)
        with np.load(folder / "weights.npz", allow_pickle=False) as file:
            arrays = dict(file)
        scaler = Scaler(arrays.pop("scaler/mean"), arrays.pop("scaler/std"))
        if isinstance(core, Classical):
            core.estimator = estimators.load_estimator(folder / "estimator.skops")
        else:
            import torch

            core.load_state_dict({name.removeprefix("network/"): torch.from_numpy(a) for name, a in arrays.items()})
            core.eval()
        return cls(model, front, signal, scaler, core, bool(stored.get("interpolates")))
