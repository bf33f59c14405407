"""Writing down what a run is about to do: its record, its config and its splits."""

import importlib.metadata
import os
import platform
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from eeglight.config.loading import FORMAT
from eeglight.config.schema import Config
from eeglight.core.files import write_text
from eeglight.core.hashing import digest
from eeglight.core.tables import stamped, write_csv
from eeglight.core.version import VERSION
from eeglight.core.yaml_text import dump_yaml
from eeglight.data.confounds import find_confounds, rehearsal_name
from eeglight.data.plan import Plan
from eeglight.data.reading import Data
from eeglight.data.splitting.audit import find_leaks
from eeglight.objectives.choose import objective_of
from eeglight.runs.events import foreseen_concerns
from eeglight.runs.record import Record
from eeglight.simulation.simulate import any_simulated

_PACKAGES = ("torch", "lightning", "torch-geometric", "mne", "numpy", "scipy", "scikit-learn", "optuna")


def redact(text: str) -> str:
    """Hide the passwords of database URLs."""
    text = re.sub(r"(\w://[^:/@\s]*):\S*@", r"\1:***@", text)
    return re.sub(r"(?i)([?&;](?:password|passwd|pwd)=)[^&;\s'\"]*", r"\1***", text)


def new_record(config: Config, plan: Plan, data: Data, kind: Literal["run", "sweep", "evaluation"]) -> Record:
    dataset, leaky = plan.splits.dataset, config.split.unit == "window"
    leaks = find_leaks(dataset, plan.splits.folds[0].by_role(), "recording") if leaky else []
    unknown_people = [] if plan.corpus.knows_subjects else [_NO_PEOPLE]
    trains = len(plan.splits.folds[0].train) > 0  # a nuisance also needs a training side to learn from
    confounds = find_confounds(plan.splits, plan.selection.recordings, plan.corpus.knows_subjects) if trains else None
    of_events = foreseen_concerns(plan.splits) if config.events.enabled else []
    return Record(
        experiment=config.name,
        kind=kind,
        simulated=any_simulated(plan.selection.recordings),
        leaky=leaky,
        adapted=dataset.adapt.mode is not None,
        shuffled_labels=config.split.shuffle_labels,
        classes=list(dataset.classes) if objective_of(dataset).has_classes else [],
        positive=None if dataset.positive is None else dataset.classes[dataset.positive],
        per_subject=config.split.per_subject,
        held_out=_held_out(config, plan),
        data={
            "corpus": config.corpus.name,
            **_origin(data, plan),
            "complete": plan.corpus.complete,
            "subjects": len(set(dataset.subjects)) if plan.corpus.knows_subjects else None,
            "recordings": len(dataset.names),
            "hours": sum(entry.samples for entry in dataset.entries) / dataset.sfreq / 3600,
            "channels": list(dataset.channels),
            "sfreq": dataset.sfreq,
        },
        folds=[
            {"subject": sides.fold.subject, "tested": _only_person(plan, sides.test.recording)}
            | {role: len(side.scored()) for role, side in sides.by_role().items()}
            for sides in plan.splits.folds
        ],
        audit={"passed": not leaky, "leaks": leaks},
        notes=[*unknown_people, *plan.notes],
        skipped=list(plan.selection.skipped),
        metric=config.sweep.metric,
        objective=config.objective,
        concerns=[*confounds.concerns, *of_events] if confounds else None,
        rejected=plan.splits.rejected,
        split_by=config.split.by,
        groups={
            group: [name for name, own in zip(dataset.names, dataset.groups, strict=True) if own == group]
            for group in sorted(set(dataset.groups))
        },
        nuisances=confounds.scores if confounds else [],
    )


def check_candidate(record: Record, plan: Plan) -> None:
    """Add the concerns of a sweep's candidate that centres the signal in a way that was not checked yet."""
    name = rehearsal_name(plan.splits.dataset)
    if name is None or record.concerns is None or record.leaky or any(row["name"] == name for row in record.nuisances):
        return
    found = find_confounds(plan.splits, plan.selection.recordings, plan.corpus.knows_subjects)
    record.concerns += [concern for concern in found.concerns if concern["kind"] == "centring"]
    record.nuisances += [row for row in found.scores if row["name"] == name]


_NO_PEOPLE = "This corpus has no subject ids: recordings, not people, were held out."


def _origin(data: Data, plan: Plan) -> dict[str, str | None]:
    if isinstance(data, str | os.PathLike):
        return {"path": str(Path(data).expanduser().absolute())}
    return {"path": None, "fingerprint": digest([one.source.signature() for one in plan.corpus.recordings])}


def _only_person(plan: Plan, recordings: np.ndarray) -> str | None:
    people = {plan.splits.dataset.subjects[recording] for recording in np.unique(recordings)}
    return people.pop() if len(people) == 1 and plan.corpus.knows_subjects else None


def _held_out(config: Config, plan: Plan) -> str:
    return {
        "subject": "people" if plan.corpus.knows_subjects else "recordings",
        "recording": "recordings",
        "trial": f"{plan.corpus.event}s" if plan.corpus.event else "trials",
        "window": "windows",
    }[config.split.unit]


def write_config(folder: Path, config: Config, command: str | None) -> None:
    versions = {"eeglight": VERSION, "python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in _PACKAGES}
    tree = config.to_tree()
    tree["sweep"]["storage"] = config.sweep.storage and redact(config.sweep.storage)
    provenance = {"command": command and redact(command), "versions": versions}
    write_text(folder / "config.yaml", dump_yaml({"format": FORMAT, **tree, "provenance": provenance}))


def write_splits(folder: Path, plans: Iterable[Plan], stamps: Sequence[str]) -> None:
    """Write every stretch of signal that some candidate's windows cover."""
    header = ("fold", "role", "subject", "recording", "start_s", "stop_s")
    rows = dict.fromkeys(row for one in plans for row in _stretches(one))
    write_csv(folder / "splits.csv", *stamped(header, rows, stamps))


def _stretches(plan: Plan) -> Iterator[tuple[Any, ...]]:
    for fold, sides in enumerate(plan.splits.folds):
        used = [(role, plan.splits.dataset, windows) for role, windows in sides.by_role().items()]
        if more := plan.unlabelled and plan.unlabelled.by_fold[fold]:
            used.append(("train", more.dataset, more.windows))
        for role, dataset, windows in used:
            if not len(windows):
                continue
            apart = (np.diff(windows.recording) != 0) | (np.diff(windows.start) > windows.length)
            first, last = np.flatnonzero(np.append(True, apart)), np.flatnonzero(np.append(apart, True))
            starts, stops = windows.start[first], windows.start[last] + windows.length
            seconds = (np.round(edge / dataset.sfreq, 6).tolist() for edge in (starts, stops))
            for recording, start_s, stop_s in zip(windows.recording[first], *seconds, strict=True):
                yield fold, role, dataset.subjects[recording], dataset.names[recording], start_s, stop_s
