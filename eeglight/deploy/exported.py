"""The exported model: one zip file of JSON and arrays, with all that prediction needs. Loading it runs no code."""

import json
import tempfile
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.core.files import atomic, check_format, read_json, write_json
from eeglight.core.named_files import files_in, named_paths
from eeglight.core.settings import to_plain
from eeglight.data.copies.trained_on import TrainedOn
from eeglight.data.settings import AdaptSettings
from eeglight.data.store.preprocess import Pipeline
from eeglight.models.base import FRONTS, MODELS
from eeglight.predictors.base import Predictor
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.building import load_predictor
from eeglight.predictors.fine_tuning.weights_file import MANIFEST, MAX_BYTES, TRAINED_ON
from eeglight.scoring.detection import Rule
from eeglight.transforms.base import TRANSFORMS

FORMAT = 3
DISCLAIMER = "For research, not diagnosis."
_FILES = "files"


@dataclass(frozen=True)
class ExportedModel:
    """A fitted model, with everything that is needed to apply it to a new recording.

    Attributes:
    zscore: Whether the channels are standardised over all of a `subject`, or over all of a `recording`.
    overlap: Of the windows that slide over a recording.
    rule: How probabilities of `positive` become events. None: each window gets its likeliest class.
    provenance: The run's `experiment`, `stamps`, cross-validated `scores` and `notes`, and who it was `trained_on`.
    trained_on: The marks of its training recordings. Format 1 has none.
    adapt: How it must be adapted to a new person before it predicts.
    reject_uv: A window in which a channel spans more microvolts than this is not scored.
    event_kind: What one event of a detector is, such as `seizure`, where the run knew that.
    moments: The mean and deviation of each channel of the person to be scored, once they are known. It is not stored.
    """

    fitted: Predictor
    pipeline: Pipeline
    zscore: str | None
    overlap: float
    positive: str | None
    rule: Rule | None
    provenance: dict[str, Any]
    trained_on: TrainedOn = field(default_factory=TrainedOn)
    adapt: AdaptSettings = field(default_factory=AdaptSettings)
    reject_uv: float | None = None
    event_kind: str | None = None
    moments: tuple[np.ndarray, np.ndarray] | None = None

    def settings(self) -> dict[str, Any]:
        """Return all that a file says about the model's use, as plain values."""
        apart = ("fitted", "trained_on", "moments")
        return {name: to_plain(value) for name, value in vars(self).items() if name not in apart}

    def save(self, path: Path) -> None:
        copies = _named_files(self.fitted.blueprint)
        names = {text: f"{_FILES}/{n}/{Path(text).name}" for n, text in enumerate(copies)}
        with tempfile.TemporaryDirectory() as scratch, atomic(path) as temporary:
            write_json(Path(scratch, MANIFEST), {"format": FORMAT, "use": DISCLAIMER, _FILES: names} | self.settings())
            with zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                for member in (Path(scratch, MANIFEST), *self.fitted.save(Path(scratch))):
                    archive.write(member, member.relative_to(scratch))
                archive.writestr(TRAINED_ON, json.dumps(self.trained_on.to_plain()))
                for text, files in copies.items():
                    for file in files:
                        archive.write(file, Path(names[text], file.relative_to(Path(text).expanduser())))

    @classmethod
    def load(cls, path: Path) -> "ExportedModel":
        require(not path.is_dir(), f"{path} is a folder. Make a model file from a run: eeglight export RUN --out FILE")
        require(path.is_file(), f"There is no model file {path}.")
        try:
            with tempfile.TemporaryDirectory() as scratch:
                return cls._unpack(path, Path(scratch))
        except InputError:
            raise
        except Exception as error:  # whatever a damaged archive, array or setting makes its library raise
            raise InputError(
                f"{path} is damaged, or is not an eeglight model ({type(error).__name__}: {str(error)[:200]}). Copy "
                "it again, or make one with `eeglight export`."
            ) from None

    @classmethod
    def _unpack(cls, path: Path, folder: Path) -> "ExportedModel":
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require(size <= MAX_BYTES, f"{path} unpacks to over 4 GiB, the limit.")
            archive.extractall(folder)  # zipfile keeps every member inside the folder, and makes no links
        stored = read_json(folder / MANIFEST) or {}
        check_format(stored, FORMAT, path)
        pipeline = Pipeline(**stored["pipeline"] | {"channels": tuple(stored["pipeline"]["channels"])})
        rule = stored["rule"] and Rule(**stored["rule"])
        copies = {text: (folder / name).resolve() for text, name in stored.get(_FILES, {}).items()}
        require(all(copy.is_relative_to(folder.resolve()) for copy in copies.values()), f"{path} is damaged.")
        fitted = load_predictor(folder, copies)
        known = TrainedOn.from_plain(read_json(folder / TRAINED_ON))
        return cls(
            fitted,
            pipeline,
            "recording" if stored["zscore"] is True else stored["zscore"] or None,  # earlier formats hold true or false
            stored["overlap"],
            stored["positive"],
            rule,
            stored["provenance"],
            known,
            AdaptSettings(**stored.get("adapt", {})),
            stored.get("reject_uv"),
            stored.get("event_kind"),
        )


def _named_files(blueprint: Blueprint) -> dict[str, list[Path]]:
    """Return the files that a plug-in's code may read when it builds the model, under the text that names them."""
    parts = [
        (MODELS, blueprint.model),
        (FRONTS, blueprint.front),
        *((TRANSFORMS, step) for step in blueprint.transforms),
    ]
    own = [(registry, choice) for registry, choice in parts if choice and choice.name in registry.users_own()]
    return {text: files_in(text) for registry, choice in own for text in named_paths(registry, choice)}
