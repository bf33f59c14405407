"""The exported model: one zip file of JSON and arrays, with all that prediction needs. Loading runs none of it."""

import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, require
from eeglight.core.files import atomic, check_format, read_json, write_json
from eeglight.core.settings import to_plain
from eeglight.data.preprocess import Pipeline
from eeglight.predictors.fitted import FittedModel
from eeglight.scoring.detection import Rule

FORMAT = 1
DISCLAIMER = "For research, not diagnosis."
_MANIFEST = "eeglight.json"
_MEMBERS = (_MANIFEST, "model.json", "weights.npz", "estimator.skops")
_MAX_BYTES = 4 * 2**30


@dataclass(frozen=True)
class ExportedModel:
    """Attributes:
    zscore: Whether each recording's channels are standardised over all of it.
    overlap: Of the windows that slide over a recording.
    rule: How probabilities of `positive` become events. None: each window gets its likeliest class.
    provenance: The run's `experiment`, `stamps`, cross-validated `scores` and `notes`, and who it was `trained_on`.
    """

    fitted: FittedModel
    pipeline: Pipeline
    zscore: bool
    overlap: float
    positive: str | None
    rule: Rule | None
    provenance: dict[str, Any]

    def save(self, path: Path) -> None:
        settings = {name: to_plain(value) for name, value in vars(self).items() if name != "fitted"}
        with tempfile.TemporaryDirectory() as scratch, atomic(path) as temporary:
            write_json(Path(scratch, _MANIFEST), {"format": FORMAT, "use": DISCLAIMER} | settings)
            with zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive:
                for member in (Path(scratch, _MANIFEST), *self.fitted.save(Path(scratch))):
                    archive.write(member, member.name)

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
                f"{path} is damaged, or no eeglight model ({type(error).__name__}: {str(error)[:200]}). "
                f"Copy it again, or make one with `eeglight export`."
            ) from None

    @classmethod
    def _unpack(cls, path: Path, folder: Path) -> "ExportedModel":
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename in _MEMBERS]
            require(sum(m.file_size for m in members) <= _MAX_BYTES, f"{path} unpacks to over 4 GiB, the limit.")
            archive.extractall(folder, members)
        stored = read_json(folder / _MANIFEST) or {}
        check_format(stored, FORMAT, path)
        pipeline = Pipeline(**stored["pipeline"] | {"channels": tuple(stored["pipeline"]["channels"])})
        rule = stored["rule"] and Rule(**stored["rule"])
        fitted = FittedModel.load(folder)
        return cls(
            fitted, pipeline, stored["zscore"], stored["overlap"], stored["positive"], rule, stored["provenance"]
        )
