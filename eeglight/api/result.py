"""A run folder, as Python users see it."""

import os
import tempfile
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from eeglight.core.tables import unguard
from eeglight.runs import results
from eeglight.runs.stored import StoredRun

if TYPE_CHECKING:
    import pandas as pd

    from eeglight.data.reading import Data

_TEXT_COLUMNS = ("subject", "recording", "label", "role")


class Run:
    """The results in a run folder.

    Attributes:
        folder: Where it is.
        report: The path of `report.html`.
        summary, config: The contents of `summary.json` and `config.yaml`.
        predictions, splits, trials: The CSV files of those names, as data frames.
    """

    def __init__(self, folder: Path) -> None:
        self._stored = StoredRun(folder)
        self.folder = folder
        self.report = folder / "report.html"

    def __repr__(self) -> str:
        return f"<Run {' '.join([str(self.folder), *self._stored.record.stamps])}>"

    @cached_property
    def summary(self) -> dict[str, Any]:
        return results.settled_summary(self._stored) or results.summarise(self._stored, self._stored.predictions())

    @property
    def config(self) -> dict[str, Any]:
        return self._stored.tree

    @cached_property
    def predictions(self) -> "pd.DataFrame":
        return self._table("predictions.csv")

    @cached_property
    def splits(self) -> "pd.DataFrame":
        return self._table("splits.csv")

    @cached_property
    def trials(self) -> "pd.DataFrame":
        return self._table("trials.csv")

    def export(
        self,
        out: str | os.PathLike[str],
        *,
        subject: str | None = None,
        data: "Data | None" = None,
        candidate: str | int | None = None,
        format: Literal["eeglight", "onnx"] | None = None,
    ) -> Path:
        """Train the chosen setting again on all the data, or on one subject's, and write a file for `predict`.

        Args:
            out: The file to write, such as `model.eeglight`.
            subject: Train on this subject alone.
            data: The run's data. It is needed where the data has moved, or was in memory.
            candidate: Take another of a sweep's settings, by its number or its values.
            format: `onnx` writes a network for onnxruntime. It is the default for a file that ends in `.onnx`.

        Returns:
            The path of the file.
        """
        from eeglight.api.export import export

        export(self.folder, out, subject, data, candidate, format)
        return Path(out)

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        text = dict.fromkeys(_TEXT_COLUMNS, unguard)  # ids such as 007 and NA stay as they are
        if not self._stored.objective.has_classes:
            del text["label"]
        if name not in results.FILES or results.settled_summary(self._stored):
            return pd.read_csv(self.folder / name, converters=text)
        with tempfile.TemporaryDirectory() as scratch:  # the folder's only writer is its coordinator
            results.write_tables(self._stored, self._stored.predictions(), Path(scratch))
            return pd.read_csv(Path(scratch, name), converters=text)


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder, finished or not.

    Args:
        folder: The folder that `run` or `sweep` wrote.

    Returns:
        The run, with its scores, predictions and report.

    Example:
        >>> predictions = eeglight.load_run("runs/first").predictions
    """
    return Run(Path(folder).expanduser())
