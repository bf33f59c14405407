"""`eeglight.predict`: an exported model on new recordings."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, listing, require
from eeglight.core.files import write_json
from eeglight.core.progress import say
from eeglight.core.settings import to_plain
from eeglight.core.tables import write_csv
from eeglight.corpora.agreement import yielding
from eeglight.corpora.own.bids_files import bids_files
from eeglight.deploy.adapting import adapted, is_personal
from eeglight.deploy.exported import DISCLAIMER, ExportedModel
from eeglight.deploy.findings import find_events, score_windows, trace_of
from eeglight.deploy.reference import converted
from eeglight.deploy.szcore import place_in_bids, write_events
from eeglight.io.hints import hints_for_one_file
from eeglight.io.opening import open_source
from eeglight.io.source import Source
from eeglight.report.timeline import draw_timeline, draw_values

PathLike = str | os.PathLike[str]

_EACH_ALONE = (
    "The model adapts to each recording by itself. If a recording has only one class, that removes what shows "
    "that class. If several recordings are one person's, pass them with --together."
)


@dataclass(frozen=True)
class Predicted:
    """The result for one recording: its files and its events as `(start_s, stop_s, class)`, or else an `error`.

    A model that predicts a number finds no events. `mean` is then its mean prediction over the recording.
    `bids_events` is the copy of the events that a recording with a BIDS name gets.
    """

    recording: Path
    files: tuple[Path, ...] = ()
    events: tuple[tuple[float, float, str], ...] = ()
    error: str | None = None
    mean: float | None = None
    bids_events: Path | None = None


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
    A recording with a BIDS name also gets its events in BIDS folders below `out`, where SzCORE looks for them.
    A model that predicts a number writes `<stem>_windows.json` in place of the two files of events.
    A recording that cannot be scored has an `error`, and does not stop the others.

    `corpus` gives what a table or an array does not state, as in `{"sfreq": 128, "unit": "uV", "channels": ["Cz"]}`. By
    default these are the settings that the model's own data was read with.

    Args:
        model: The file that `export` wrote.
        recordings: The path of one EEG file or of a BIDS folder, or several. Their channels, rate and units are
            matched to the model's.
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
    several = isinstance(recordings, Iterable) and not isinstance(recordings, str)
    given: list[Any] = list(recordings) if several else [recordings]  # type: ignore[arg-type]
    require(
        all(isinstance(path, str | os.PathLike) for path in given),
        "predict takes the paths of files. For a Raw, a Recording or an array, use load_model(file).predict(x).",
    )
    paths = list(dict.fromkeys(file for path in given for file in _files_at(Path(path).expanduser())))
    folder = Path(out).expanduser()
    require(not folder.is_file(), f"--out {folder} is a file. Name a folder.")
    exported = ExportedModel.load(Path(model).expanduser())
    say(" ".join([*exported.provenance["stamps"], DISCLAIMER]))
    inherited = {
        key: value for key, value in exported.provenance.get("reading", {}).items() if key not in (corpus or {})
    }
    hints = hints_for_one_file(corpus or {})
    hints = (yielding(hints) if len(paths) > 1 else hints).otherwise(inherited)

    def opened(path: Path) -> Source:
        return converted(exported, open_source(path, hints), path.name)

    if inherited:
        settings = listing(f"corpus.{key}={value}" for key, value in inherited.items())
        say(f"Where a file does not say, the settings of the training data apply: {settings}.")
    firsts = [0] * len(paths)
    if is_personal(exported) and together:
        exported, firsts = adapted(exported, list(map(opened, paths)), listing(paths, 3))
    elif is_personal(exported):
        say(_EACH_ALONE)
    results = []
    for path, stem, first in zip(paths, _stems(paths), firsts, strict=True):
        try:
            source, own = opened(path), exported
            if is_personal(exported) and not together:
                own, (first,) = adapted(exported, [source], str(path))
            results.append(_predict_one(own, path, source, first, folder, stem))
        except InputError as error:
            say(f"Not scored: {error}")
            results.append(Predicted(path, error=str(error)))
    return results


def _files_at(path: Path) -> list[Path]:
    if not path.is_dir() or not any(path.glob("sub-*")):
        return [path]
    found, notes = bids_files(path)
    for note in notes:
        say(note)
    return [file.path for file in found]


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
    in_bids = _bids_copy(path, folder, files[1]) if model.fitted.objective.has_classes else None
    windows = score_windows(model, source, str(path), scored_from)
    trace, chances = trace_of(model, windows), windows.to_numpy()[:, 2:]
    caption = " ".join([*model.provenance["stamps"], DISCLAIMER])
    write_csv(files[0], list(windows.columns), windows.to_numpy().tolist())
    if not model.fitted.objective.has_classes:
        about, mean = files[0].with_suffix(".json"), float(chances.mean())
        write_json(about, {"format": 1, "use": DISCLAIMER, "mean": mean, "model": model.provenance})
        draw_values(files[3], path.name, caption, trace, chances[:, 0])
        return Predicted(path, (files[0], about, files[3]), mean=mean)
    found = find_events(model, windows)
    for target in filter(None, (files[1], in_bids)):
        write_events(target, model, found, source.header().duration_s)
    write_json(files[2], {"format": 1, "use": DISCLAIMER, "rule": to_plain(model.rule), "model": model.provenance})
    events, detected = tuple(event[:3] for event in found), model.positive if model.rule else None
    draw_timeline(files[3], path.name, caption, trace, chances, model.fitted.signal.classes, detected, events)
    return Predicted(path, tuple(files), events, bids_events=in_bids)


def _bids_copy(recording: Path, folder: Path, own_events: Path) -> Path | None:
    """Return where to put the events a second time, unless that would replace, or pass for, the true events."""
    if not (place := place_in_bids(recording)):
        return None
    target = folder / place
    is_ours = target.exists() and own_events.exists() and target.read_bytes() == own_events.read_bytes()
    require(
        target.parent.resolve() != recording.parent.resolve() and (is_ours or not target.exists()),
        f"{target} is the place of other events than those that are predicted for {recording.name}. Choose a new "
        "folder for --out, such as derivatives/eeglight.",
    )
    return target
