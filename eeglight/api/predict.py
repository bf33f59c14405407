"""`eeglight.predict`: an exported model on new recordings."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.core.files import write_json
from eeglight.core.progress import progress, say
from eeglight.core.settings import to_plain
from eeglight.core.tables import write_csv
from eeglight.data.preprocess import channels_used
from eeglight.deploy.adapting import adapted, is_personal
from eeglight.deploy.exported import DISCLAIMER, ExportedModel
from eeglight.deploy.streaming import score_recording
from eeglight.io.hints import hints_for_one_file
from eeglight.io.opening import open_source
from eeglight.io.quality import survey
from eeglight.io.source import Source
from eeglight.report.timeline import draw_timeline, draw_values
from eeglight.scoring.detection import Trace, detect
from eeglight.scoring.metrics import decide

PathLike = str | os.PathLike[str]
_COLUMNS = ("onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration", "trial_type")

_EACH_ALONE = (
    "The model adapts to each recording by itself. If a recording has only one class, that removes what shows "
    "that class. If several recordings are one person's, pass them with --together."
)


@dataclass(frozen=True)
class Predicted:
    """The result for one recording: its files and its events as `(start_s, stop_s, class)`, or else an `error`.

    A model that predicts a number finds no events. `mean` is then its mean prediction over the recording.
    """

    recording: Path
    files: tuple[Path, ...] = ()
    events: tuple[tuple[float, float, str], ...] = ()
    error: str | None = None
    mean: float | None = None


def predict(
    model: PathLike,
    recordings: PathLike | Sequence[PathLike],
    *,
    out: PathLike,
    corpus: Mapping[str, Any] | None = None,
    together: bool = False,
) -> list[Predicted]:
    """Score recordings with an exported model. For research, not diagnosis.

    For each, `out` gets `<stem>_windows.csv`, `<stem>_events.tsv` with its `.json`, and `<stem>_timeline.png`.
    A model that predicts a number writes `<stem>_windows.json` in place of the two files of events.
    A recording that cannot be scored has an `error`, and does not stop the others.

    `corpus` gives what a table or an array does not state, as in `{"sfreq": 128, "unit": "uV", "channels": ["Cz"]}`. By
    default these are the settings that the model's own data was read with.

    Args:
        model: The file that `export` wrote.
        recordings: The path of one EEG file, or several. Their channels, rate and units are matched to the model's.
        out: The folder for the results.
        together: The recordings are one person's, in order. A model with `adapt` or `preprocess.zscore=subject` then
            adapts to them as a whole, as in its run. Otherwise it adapts to each recording by itself.

    Returns:
        One result for each recording.

    Example:
        >>> model = eeglight.load_run("runs/first").export("model.eeglight")
        >>> (result,) = eeglight.predict(model, "study/edf/001_open.edf", out="predictions")
        >>> start_s, stop_s, label = result.events[0]
    """
    given = [recordings] if isinstance(recordings, str | os.PathLike) else recordings
    paths, folder = list(dict.fromkeys(Path(path).expanduser() for path in given)), Path(out).expanduser()
    require(not folder.is_file(), f"--out {folder} is a file. Name a folder.")
    exported = ExportedModel.load(Path(model).expanduser())
    say(" ".join([*exported.provenance["stamps"], DISCLAIMER]))
    inherited = {
        key: value for key, value in exported.provenance.get("reading", {}).items() if key not in (corpus or {})
    }
    hints = hints_for_one_file(inherited | dict(corpus or {}))
    if inherited:
        settings = listing(f"corpus.{key}={value}" for key, value in inherited.items())
        say(f"Where a file does not say, the settings of the training data apply: {settings}.")
    firsts = [0] * len(paths)
    if is_personal(exported) and together:
        exported, firsts = adapted(exported, [open_source(path, hints) for path in paths], listing(paths, 3))
    elif is_personal(exported):
        say(_EACH_ALONE)
    results = []
    for path, stem, first in zip(paths, _stems(paths), firsts, strict=True):
        try:
            source, own = open_source(path, hints), exported
            if is_personal(exported) and not together:
                own, (first,) = adapted(exported, [source], str(path))
            results.append(_predict_one(own, path, source, first, folder, stem))
        except InputError as error:
            say(f"Not scored: {error}")
            results.append(Predicted(path, error=str(error)))
    return results


def _stems(paths: list[Path]) -> list[str]:
    """Return a different stem for each file, so that files of one name do not overwrite each other's results."""
    repeated = Counter(path.stem.casefold() for path in paths)
    stems = [p.stem if repeated[p.stem.casefold()] == 1 else f"{p.absolute().parent.name}_{p.stem}" for p in paths]
    repeated = Counter(stem.casefold() for stem in stems)
    return [stem if repeated[stem.casefold()] == 1 else f"{stem}_{n}" for n, stem in enumerate(stems, 1)]


def _predict_one(
    model: ExportedModel, path: Path, source: Source, scored_from: int, folder: Path, stem: str
) -> Predicted:
    files = [folder / f"{stem}_{name}" for name in ("windows.csv", "events.tsv", "events.json", "timeline.png")]
    require(
        files[0].exists() or not files[1].exists(),
        f"{files[1]} is not from eeglight, and would be overwritten. Choose another --out.",
    )
    header, signal = source.header(), model.fitted.signal
    for warning in (
        *header.warnings,
        *survey(source, None, channels_used(source, model.pipeline), quick=True).warnings,
    ):
        say(f"{path.name}: {warning}")
    with progress(path.name, len(model.pipeline.sample_range(header))) as advance:
        first, chances = score_recording(model, source, advance, scored_from)
    if not len(first) and model.reject_uv and header.duration_s * signal.sfreq >= scored_from + signal.samples:
        raise InputError(f"{path} has no window within this model's limit of {model.reject_uv:g} uV, peak to peak.")
    require(len(first) or not scored_from, f"All of {path} was used to adapt the model, so none of it is scored.")
    require(len(first), f"{path} holds no {signal.seconds:g} s of unbroken signal, which is one window of this model.")
    start_s, stop_s = first / signal.sfreq, (first + signal.samples) / signal.sfreq
    trace = Trace((start_s + stop_s) / 2, model.fitted.sliding_step(model.overlap) / signal.sfreq)
    caption = " ".join([*model.provenance["stamps"], DISCLAIMER])
    columns = ("start_s", "stop_s", *model.fitted.objective.columns(signal.classes))
    write_csv(files[0], columns, np.column_stack([start_s.round(6), stop_s.round(6), chances]).tolist())
    if not model.fitted.objective.has_classes:
        about, mean = files[0].with_suffix(".json"), float(chances.mean())
        write_json(about, {"format": 1, "use": DISCLAIMER, "mean": mean, "model": model.provenance})
        draw_values(files[3], path.name, caption, trace, chances[:, 0])
        return Predicted(path, (files[0], about, files[3]), mean=mean)
    events = _events(model, trace, chances)
    write_csv(files[1], _COLUMNS, _rows(model, events, trace, chances, header.duration_s), delimiter="\t")
    write_json(files[2], {"format": 1, "use": DISCLAIMER, "rule": to_plain(model.rule), "model": model.provenance})
    detected = model.positive if model.rule else None
    draw_timeline(files[3], path.name, caption, trace, chances, signal.classes, detected, events)
    return Predicted(path, tuple(files), tuple(events))


def _events(model: ExportedModel, trace: Trace, chances: np.ndarray) -> list[tuple[float, float, str]]:
    """Return a detector's events. For any other model, return each unbroken stretch of one class, as in a hypnogram."""
    classes = model.fitted.signal.classes
    if model.rule and model.positive:
        found = detect(trace, chances[:, classes.index(model.positive)], model.rule)
        return [(start, stop, model.positive) for start, stop in found]
    decided = decide(model.fitted.objective.logits_of(chances), model.fitted.lean)
    return [(start, stop, classes[state]) for start, stop, state in trace.bouts(decided)]


def _rows(
    model: ExportedModel, events: list[tuple[float, float, str]], trace: Trace, chances: np.ndarray, duration_s: float
) -> list[tuple[str, ...]]:
    """Return rows with SzCORE's columns, and the `trial_type` by which BIDS tools name an annotation."""
    rows = []
    for start, stop, name in events:
        during = slice(*np.searchsorted(trace.centre_s, (start, stop)))
        confidence = chances[during, model.fitted.signal.classes.index(name)].mean()
        onset, end = round(start, 2), round(stop, 2)
        rows.append((f"{onset:.2f}", f"{end - onset:.2f}", "sz" if model.rule else name, f"{confidence:.2f}", name))
    rows = rows or [("0.00", f"{duration_s:.2f}", "bckg", "n/a", "bckg")]
    return [(*row[:4], "n/a", "n/a", f"{duration_s:.2f}", row[4]) for row in rows]
