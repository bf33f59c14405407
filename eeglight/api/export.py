"""`eeglight export`."""

import os
import zipfile
from pathlib import Path

from eeglight.core.errors import require, unknown
from eeglight.core.progress import say
from eeglight.data.reading import Data
from eeglight.deploy import onnx_file
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.refitting import refit
from eeglight.predictors.building import load_predictor
from eeglight.runs.stored import StoredRun

FORMATS = ("eeglight", "onnx")


def export(
    run: Path,
    out: str | os.PathLike[str],
    subject: str | None = None,
    data: Data | None = None,
    candidate: str | int | None = None,
    format: str | None = None,
) -> ExportedModel:
    stored, path = StoredRun(run).only(candidate), Path(out).expanduser()
    if format not in (None, *FORMATS):
        raise unknown("format", format, FORMATS)
    as_onnx = format == "onnx" if format else path.suffix.lower() == ".onnx"
    is_folder = path.is_dir() or os.fspath(out).endswith(("/", os.sep))
    require(not is_folder, f"--out {path} is a folder. Name a file, such as {path / 'model.eeglight'}.")
    above = next(parent for parent in path.absolute().parents if parent.exists())  # now, not after the training
    require(
        above.is_dir() and os.access(above, os.W_OK), f"--out {path}: {above} is not a folder that you can write to."
    )
    replaceable = not path.exists() or (onnx_file.is_ours(path) if as_onnx else _is_model(path))
    require(replaceable, f"{path} exists, and is not an exported model of this format. Name another file.")
    if as_onnx and (best := stored.best()):  # a fold's model shows before training whether the new one can be converted
        onnx_file.network_of(load_predictor(stored.fits(best)[0].folder))
    say(f"Training {stored.title} on all the data{f' of {subject}' if subject else ''}.")
    model = refit(stored, subject, data)
    if as_onnx:
        onnx_file.save_onnx(model, path)
    else:
        model.save(path)
    return model


def _is_model(path: Path) -> bool:
    return zipfile.is_zipfile(path) and zipfile.Path(path, "eeglight.json").exists()
