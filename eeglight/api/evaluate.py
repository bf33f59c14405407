"""`eeglight.evaluate`: an exported model on other labelled recordings."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eeglight.api.result import Run
from eeglight.config.loading import parse_overrides
from eeglight.core.errors import require
from eeglight.core.files import read_json
from eeglight.core.progress import say
from eeglight.data.account import write_account
from eeglight.data.reading import Data
from eeglight.deploy.evaluating import Evaluation
from eeglight.report import report
from eeglight.runs import record
from eeglight.runs.describing import write_config, write_splits
from eeglight.runs.folder import hold
from eeglight.runs.recordings import write_recordings
from eeglight.runs.results import write_results
from eeglight.runs.stored import StoredRun


def evaluate(
    model: str | os.PathLike[str], *overrides: str | Mapping[str, Any], data: Data, out: str | os.PathLike[str]
) -> Run:
    """Score an exported model on labelled recordings that it was not trained on.

    The channels, the rate and the unit are matched to the model's, as `predict` does.

    Args:
        model: A file from `Run.export` or `eeglight export`.
        overrides: How to read the data, such as `"corpus=bids"` or `{"corpus.columns": {"label": "Diagnosis"}}`.
        data: The path of a table or a corpus, or a list of `Recording`s.
        out: The folder for `summary.json`, `predictions.csv` and `report.html`.

    Returns:
        The results, as those of a run with one fold.

    Raises:
        ValueError: Where the input is wrong, or the model was trained on one of the recordings.

    Example:
        >>> result = eeglight.evaluate("model.eeglight", data="other_site/labels.csv", out="runs/other_site")
        >>> result.summary["test"]["balanced_accuracy"]["ci95"]
    """
    return carry_out(Path(model).expanduser(), parse_overrides(overrides), data, Path(out).expanduser())


def carry_out(model: Path, overrides: Mapping[str, Any], data: Data, folder: Path, command: str | None = None) -> Run:
    before = read_json(folder / record.FILE) if folder.is_dir() else None
    require(not before or before.get("kind") == "evaluation", f"--out {folder} holds a training run. Name another.")
    if isinstance(data, str | os.PathLike):
        is_own = folder.resolve() == Path(data).expanduser().resolve()
        require(not is_own, f"--out {folder} is the data's own folder. Name another.")
    with hold(folder):
        evaluation = Evaluation(model, data, overrides)
        for note in evaluation.record.notes:
            say(f"  {note}")
        evaluation.score(folder)
        write_config(folder, evaluation.config, command)
        write_splits(folder, [evaluation.plan], evaluation.record.stamps)
        write_account(folder, evaluation.plan)
        write_recordings(folder, {0: evaluation.plan.splits.dataset})
        evaluation.record.save(folder)
        stored, result = StoredRun(folder), Run(folder)
        write_results(stored)
        report.write_report(stored, result.summary)
    return result
