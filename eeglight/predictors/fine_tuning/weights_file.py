"""Reading trained weights, from one of our exports or from a safetensors file. Neither runs any code."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.core.files import check_format
from eeglight.data.copies.trained_on import TrainedOn
from eeglight.models.checkpoints import weights_path
from eeglight.predictors.base import FORMAT
from eeglight.signals.input_spec import InputSpec

if TYPE_CHECKING:
    from torch import Tensor

MANIFEST, TRAINED_ON = "eeglight.json", "trained_on.json"
MAX_BYTES = 4 * 2**30


@dataclass(frozen=True)
class Origin:
    """What one of our exports records about itself. `model` and `front` are names."""

    model: str
    front: str | None
    signal: InputSpec
    pipeline: dict[str, Any]
    stamps: list[str]


class WeightsFile:
    def __init__(self, text: str) -> None:
        self.path, self.name = weights_path(text), f"model.weights={text}"
        require(
            self.path.is_file(), f"{self.name} is not a file. Name one from `eeglight export`, or a safetensors file."
        )
        self.origin: Origin | None = None
        with self._reading():
            if zipfile.is_zipfile(self.path):
                self.origin = self._read_origin()
            else:
                from safetensors import safe_open

                safe_open(self.path, "numpy")

    def trained_on(self) -> TrainedOn:
        with self._reading():
            return TrainedOn.from_plain(self._json(TRAINED_ON) if self.origin else None)

    def tensors(self) -> dict[str, "Tensor"]:
        import torch
        from safetensors.torch import load_file

        with self._reading():
            if not self.origin:
                return load_file(self.path)
            with zipfile.ZipFile(self.path) as archive, archive.open("weights.npz") as member:
                arrays = np.load(member, allow_pickle=False)
                ours = [name for name in arrays if name.startswith("network/")]
                return {name.removeprefix("network/"): torch.from_numpy(arrays[name]) for name in ours}

    def _read_origin(self) -> Origin:
        with zipfile.ZipFile(self.path) as archive:
            members = archive.infolist()
        require(sum(member.file_size for member in members) <= MAX_BYTES, f"{self.name} unpacks to over 4 GiB.")
        manifest, model = self._json(MANIFEST), self._json("model.json")
        check_format(model, FORMAT, self.path)
        front, signal = model["front"] and model["front"]["name"], InputSpec.from_plain(model["signal"])
        return Origin(model["model"]["name"], front, signal, manifest["pipeline"], manifest["provenance"]["stamps"])

    def _json(self, member: str) -> Any:
        with zipfile.ZipFile(self.path) as archive:
            is_absent = member == TRAINED_ON and member not in archive.namelist()  # as in format 1
            return None if is_absent else json.loads(archive.read(member))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # whatever a damaged archive or header makes its library raise
            raise InputError(
                f"{self.name} is damaged, or neither an eeglight export nor a safetensors file "
                f"({type(error).__name__}: {str(error)[:120]}). A PyTorch checkpoint can run code, so it is not read. "
                f"If you trust it, convert it with safetensors.torch.save_file(state_dict, FILE)."
            ) from None
