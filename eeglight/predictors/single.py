"""What networks and estimators share: one path from windows to input, and one file of arrays."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from eeglight.core.files import atomic
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.sources import WindowSource
from eeglight.predictors.base import Predictor
from eeglight.predictors.blueprint import Blueprint
from eeglight.transforms.input_path import InputPath


class SingleModel(Predictor):
    def __init__(self, blueprint: Blueprint, path: InputPath) -> None:
        super().__init__(blueprint)
        self.path = path

    def uncalibrated(self, source: WindowSource, windows: Windows) -> np.ndarray:
        return self.signal.restored(super().uncalibrated(source, windows).astype(self.signal.precision, copy=False))

    def inputs(self, windows: np.ndarray) -> np.ndarray:
        return self.path(windows)

    def _write_arrays(self, folder: Path, own: Mapping[str, np.ndarray]) -> Path:
        arrays = {f"transforms/{name}": value for name, value in self.path.arrays().items()} | dict(own)
        with atomic(folder / "weights.npz") as temporary:
            np.savez(temporary, allow_pickle=False, **arrays)
        return folder / "weights.npz"

    def _read_arrays(self, folder: Path) -> dict[str, np.ndarray]:
        """Restore the transforms, and return the other arrays."""
        with np.load(folder / "weights.npz", allow_pickle=False) as file:
            arrays = {_SINCE_FORMAT_1.get(name, name): file[name] for name in file}
        ours = [name for name in arrays if name.startswith("transforms/")]
        self.path.restore({name.removeprefix("transforms/"): arrays.pop(name) for name in ours})
        return arrays


_SINCE_FORMAT_1 = {"scaler/mean": "transforms/0/mean_", "scaler/std": "transforms/0/std_"}
