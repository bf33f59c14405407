"""`run.json`, which says what a run consists of. All results are computed from it and from the fits that it names."""

from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from eeglight.core.errors import InputError
from eeglight.core.files import check_format, read_json, write_json

FORMAT = 1
FILE = "run.json"
REPEAT = "Repeat the command that made the run: its finished fits are reused."


@dataclass
class Candidate:
    """One setting of a sweep. `fits` holds a fit's key for each fold, or None for folds after it was pruned."""

    number: int
    params: dict[str, Any]
    fits: list[str | None]
    state: Literal["running", "complete", "pruned", "failed"] = "running"
    error: str | None = None


@dataclass
class Record:
    """The content of `run.json`.

    Attributes:
    classes: Their names. A regression has none.
    held_out: What the test side holds whole, in words: "people", "recordings", "seizures".
    data: `corpus`, `path`, `complete`, `subjects`, `recordings`, `hours`, `channels`, `sfreq`. Data that was
        given in memory has a `fingerprint` in place of a path.
    folds: For each, its `subject` (or None), the windows of `train`, `val` and `test`, and the person who is `tested`
        (or None, if it tests several).
    audit: `passed`, and the `leaks` of a leaky split. `unknown` is set where an evaluated model cannot tell.
    metric: The validation score by which candidates are chosen.
    concerns: What predicts the label without the EEG, as `{kind, score, message}`. None where it was not checked.
    nuisances: The score of everything that was tried for that, as `{kind, name, score, chance}`.
    rejected: The share of each class's windows that `preprocess.reject_uv` dropped.
    split_by, groups: The column of `split.by`, and the recordings that have each of its values.
    controls: The folders under `controls/` that belong to this run.
    fits: How many the last command `trained`, `reused` and saw `failed`.
    fits_to_come: How many fits are expected in later rungs and batches, which no candidate names yet.
    overrides: The settings that the user changed, on the command line or in a file that extends a shipped one.
    """

    experiment: str
    kind: Literal["run", "sweep", "evaluation"]
    simulated: bool
    leaky: bool
    shuffled_labels: bool
    classes: list[str]
    positive: str | None
    per_subject: bool
    held_out: str
    data: dict[str, Any]
    folds: list[dict[str, Any]]
    audit: dict[str, Any]
    notes: list[str]
    skipped: list[dict[str, Any]]
    metric: str
    objective: str = "classification"
    adapted: bool = False
    concerns: list[dict[str, Any]] | None = None
    nuisances: list[dict[str, Any]] = field(default_factory=list)
    rejected: dict[str, float] = field(default_factory=dict)
    split_by: str | None = None
    groups: dict[str, list[str]] = field(default_factory=dict)
    controls: list[str] = field(default_factory=list)
    status: Literal["running", "finished", "stopped"] = "running"
    candidates: list[Candidate] = field(default_factory=list)
    fits: dict[str, int] = field(default_factory=lambda: {"trained": 0, "reused": 0, "failed": 0})
    fits_to_come: int = 0
    overrides: dict[str, str] = field(default_factory=dict)

    @property
    def positive_index(self) -> int | None:
        return None if self.positive is None else self.classes.index(self.positive)

    @property
    def stamps(self) -> list[str]:
        """Return the words that every output of this run must carry."""
        marks = {
            "SIMULATED": self.simulated,
            "LEAKY": self.leaky,
            "ADAPTED": self.adapted,
            "SHUFFLED LABELS": self.shuffled_labels,
        }
        return [word for word, applies in marks.items() if applies]

    @property
    def concern_lines(self) -> list[str]:
        """Return the sentences that are shown wherever this run's score is shown."""
        return [f"Concern: {concern['message']}" for concern in self.concerns or ()]

    def fold_name(self, fold: int) -> str:
        """Return the fold's number, followed by its patient if it has only one."""
        patient = self.folds[fold]["subject"] or self.folds[fold].get("tested")
        return f"{fold} {patient}" if patient else str(fold)

    def save(self, folder: Path) -> None:
        write_json(folder / FILE, {"format": FORMAT} | asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Record":
        damaged = InputError(f"{folder / FILE} is damaged, or not eeglight's. {REPEAT}")
        if not (stored := read_json(folder / FILE)):
            if (folder / FILE).exists():
                raise damaged
            raise InputError(f"{folder} is not a run folder: it has no {FILE}. Runs are kept under runs/.")
        check_format(stored, FORMAT, folder / FILE)
        try:
            record = cls(**{item.name: stored[item.name] for item in fields(cls) if item.name in stored})
            record.candidates = [Candidate(**candidate) for candidate in stored["candidates"]]
        except (TypeError, KeyError):
            raise damaged from None
        return record
