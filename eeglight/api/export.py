"""`eeglight export`."""

import os
import zipfile
from pathlib import Path

from eeglight.core.errors import require
from eeglight.core.progress import say
from eeglight.data.catalogue import Data
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.refitting import refit
from eeglight.runs.stored import StoredRun


def export(
    run: Path,
    out: str | os.PathLike[str],
    subject: str | None = None,
    data: Data | None = None,
    candidate: str | int | None = None,
) -> ExportedModel:
    stored, path = StoredRun(run).only(candidate), Path(out).expanduser()
    is_folder = path.is_dir() or os.fspath(out).endswith(("/", os.sep))
    require(not is_folder, f"--out {path} is a folder. Name a file, such as {path / 'model.eeglight'}.")
    above = next(parent for parent in path.absolute().parents if parent.exists())  # now, not after the training
    require(above.is_dir() and os.access(above, os.W_OK), f"--out {path}: {above} is no folder that you can write to.")
    require(not path.exists() or _is_model(path), f"{path} exists, and is no exported model. Name another file.")
    say(f"Training {stored.title} on all the data{f' of {subject}' if subject else ''}.")
    model = refit(stored, subject, data)
    model.save(path)
    return model


def _is_model(path: Path) -> bool:
    return zipfile.is_zipfile(path) and zipfile.Path(path, "eeglight.json").exists()
