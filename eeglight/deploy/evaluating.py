"""Scoring an exported model on other labelled recordings. The result is a run folder of one fold."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.config.loading import load_config
from eeglight.config.schema import Config
from eeglight.core.errors import InputError, listing, require
from eeglight.core.hashing import digest, file_digest
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Corpus
from eeglight.corpora.events import fold
from eeglight.data.adaptation.statistics import stored_windows
from eeglight.data.confounds import find_confounds
from eeglight.data.dataset import assemble
from eeglight.data.plan import Plan, prepare_here
from eeglight.data.reading import Data, read_corpus
from eeglight.data.selection import select
from eeglight.data.splitting.splits import held_out_whole, split
from eeglight.data.store.mapped import Store
from eeglight.data.windows.cutting import Windows, require_even_grid
from eeglight.data.windows.sources import StoredWindows
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.reference import all_with_reference
from eeglight.predictors.adapted import predict_for_each
from eeglight.runs.describing import new_record
from eeglight.runs.events import foreseen_concerns
from eeglight.runs.fit_files import FitResult, fit_folder, read_result, write_predictions, write_result
from eeglight.runs.record import Candidate, Record
from eeglight.signals.channels import derive
from eeglight.study.continuous import scan, write_detections
from eeglight.study.jobs import predictions_of
from eeglight.study.weights_audit import public_corpus

_FILTERS = ("reference", "highpass", "lowpass", "notch", "order", "sfreq", "causal")


class Evaluation:
    """Scores an export. The constructor prepares the data and audits it against the training data; `score` predicts."""

    def __init__(self, path: Path, data: Data, overrides: Mapping[str, Any]) -> None:
        self._path, self._model = path, ExportedModel.load(path)
        self.config = _config(self._model, path, overrides)
        self.plan = self._plan(data)
        self.record = self._record(data)

    def _plan(self, data: Data) -> Plan:
        model, config, objective = self._model, self.config, self._model.fitted.objective
        corpus = read_corpus(objective.corpus_choice(config.corpus), data, fewest_classes=1)
        corpus = _with_classes(corpus, model.fitted.signal.classes) if objective.has_classes else corpus
        _require_channels(corpus, model)
        selection = select(corpus, config.preprocess, model.positive)
        recordings, store = selection.recordings, Store(selection.pipeline)
        if seen := [recordings[index].name for index in model.trained_on.find(recordings)]:
            raise InputError(
                f"{self._path.name} was trained on {len(seen)} of these {len(recordings)} recordings: {listing(seen)}. "
                f"A score on them would be too high. Leave them, and their people, out of the data."
            )
        recordings, notes = all_with_reference(model, recordings)
        selection = replace(selection, recordings=recordings, notes=(*selection.notes, *notes))
        prepare_here(store, [recording for recording in recordings if not store.find(recording)])
        entries = [store.prepare(recording) for recording in recordings]
        dataset = assemble(recordings, entries, store, corpus.classes, model.positive, config.preprocess.zscore)
        dataset = replace(dataset, adapt=model.adapt, reject_uv=model.reject_uv)
        splits = held_out_whole(objective.with_targets(dataset, False), config.window)
        if model.fitted.takes.sequence:
            require_even_grid(splits.dataset, config.window, model.fitted.signal.samples)
        return Plan(corpus, selection, splits, 0)

    def _record(self, data: Data) -> Record:
        known, provenance, name = self._model.trained_on, self._model.provenance, self._path.name
        record, subjects = new_record(self.config, self.plan, data, "evaluation"), self.plan.splits.dataset.subjects
        record.simulated |= "SIMULATED" in provenance["stamps"]
        record.notes += [f"Of the run that made {name}: {note}" for note in provenance["notes"]]
        if not known.complete:
            record.audit["unknown"] = True
            record.held_out = "recordings"
            record.notes.append(
                f"{name} cannot tell whether it was trained on these recordings. It is an older export, or it started "
                f"from weights of unknown origin. Make sure that it was not; a new export of its run may tell."
            )
        if self.plan.corpus.knows_subjects and (shared := known.shared_ids(subjects)):
            corpus = public_corpus(self.config, self.plan)
            is_sure = corpus and known.shared_ids(subjects, corpus)
            record.held_out = "recordings"
            record.notes.append(
                f"The data that {name} was trained on also has the subject ids {listing(shared)}. "
                + ("They are the same people, so" if is_sure else "If they are the same people,")
                + " the scores do not say how the model does on someone new."
            )
        self._check_design(record)
        if self._model.rule and (of_events := foreseen_concerns(self.plan.splits)):
            record.concerns = [*(record.concerns or ()), *of_events]
        return record

    def _check_design(self, record: Record) -> None:
        """Check for confounds.

        Guessing from a nuisance needs folds to learn from, so these are drawn over the new data.
        """
        plan, config = self.plan, self.config
        for unit in ("subject", "recording", "trial"):
            try:
                splits = split(plan.splits.dataset, replace(config.split, unit=unit), config.window)
            except InputError:
                continue
            found = find_confounds(splits, plan.selection.recordings, plan.corpus.knows_subjects)
            record.concerns, record.nuisances = found.concerns, found.scores
            return

    def score(self, run: Path) -> None:
        """Write the one fit, unless the run folder has it, and complete the record."""
        splits = self.plan.splits
        spans, signal = vars(splits.dataset.spans), [entry.digest for entry in splits.dataset.entries]
        key = digest(file_digest(self._path), splits.folds[0].fingerprint, spans, signal)
        is_done = read_result(fit_folder(run, key)) is not None
        if not is_done:
            self._write_fit(fit_folder(run, key))
        self.record.candidates = [Candidate(0, {}, [key], "complete")]
        self.record.fits["reused"], self.record.status = int(is_done), "finished"

    def _write_fit(self, folder: Path) -> None:
        began, model, splits = time.monotonic(), self._model, self.plan.splits
        dataset, sides = splits.dataset, splits.folds[0]
        source = stored_windows(dataset, self.config.window, sides.test.length)
        logits = self._logits(source, sides.test)
        require(np.isfinite(logits).all(), f"{self._path.name} gives no finite output. Check the unit of the signal.")
        test = predictions_of(dataset, splits.unit_names, sides.test.scored(), logits, model.fitted)
        files = [write_predictions(folder, "test", test)]
        if model.rule:
            every = np.ones(len(splits.span_units), bool)
            scanned = scan(source, "subject", model.fitted, every, sides.train, model.overlap)
            files += write_detections(folder, model.rule, scanned)
        seconds, digests = time.monotonic() - began, {file.name: file_digest(file) for file in files}
        extras = {"evaluated": {"file": self._path.name, "provenance": model.provenance}}
        write_result(folder, FitResult({}, [], extras, [], sides.fingerprint, seconds, digests))

    def _logits(self, source: StoredWindows, windows: Windows) -> np.ndarray:
        """Return the logits of the scored windows. A person's windows are given together, as some models need."""
        fitted = self._model.fitted
        windows = windows if fitted.takes.sequence else windows.scored()
        logits = np.empty((len(windows), fitted.signal.n_classes), fitted.signal.precision)
        people = source.people(windows)
        with progress("Scoring", len(windows)) as advance:
            for rows in (people == person for person in np.unique(people)):
                logits[rows] = predict_for_each(fitted, source, windows[rows])
                advance(int(rows.sum()))
        return logits[windows.label >= 0]


def _config(model: ExportedModel, path: Path, overrides: Mapping[str, Any]) -> Config:
    """Describe the model's own preprocessing as an experiment, for the report and for `config.yaml`."""
    for key in overrides:
        require(
            key.partition(".")[0] == "corpus",
            f"{key} cannot be set here: the model's file fixes it. You can set only corpus and its settings, "
            "which say how to read the data.",
        )
    blueprint, pipeline = model.fitted.blueprint, model.pipeline
    preprocess = {key: getattr(pipeline, key) for key in _FILTERS}
    experiment = {
        "name": f"{path.stem}_evaluated",
        "description": f"The exported model {path.name}, on other recordings",
        "objective": model.fitted.objective.name,
        "corpus": {"name": "manifest", "fallback": model.provenance.get("reading") or None},
        "model": blueprint.model.name,
        "window": {"seconds": model.fitted.signal.seconds},
    }
    # Naming a corpus clears the channels and the positive class, so these come after it.
    fixed = {f"preprocess.{key}": value for key, value in preprocess.items()}
    fixed |= {"preprocess.channels": list(pipeline.channels), "positive": model.positive}
    fixed |= {"preprocess.zscore": model.zscore, "preprocess.reject_uv": model.reject_uv}
    return replace(
        load_config(experiment, {**overrides, **fixed}), model=blueprint.model, front=blueprint.front, adapt=model.adapt
    )


def _with_classes(corpus: Corpus, classes: tuple[str, ...]) -> Corpus:
    """Give the corpus the model's classes, in the model's order and spelling. It may have only some of them."""
    spelling = {fold(name): name for name in classes} | {name: name for name in classes}
    own = {name: spelling.get(name) or spelling.get(fold(name)) for name in corpus.classes}
    used = {span.label for recording in corpus.recordings for span in recording.spans}
    require(
        not (strange := [name for name in corpus.classes if name in used and not own[name]]),
        f"The data has the labels {listing(strange)}, and the model knows only {listing(classes, 30)}. Rename them to "
        f"the model's classes, or leave those rows out.",
    )
    recordings = [
        replace(r, spans=tuple(span._replace(label=span.label and own[span.label]) for span in r.spans))
        for r in corpus.recordings
    ]
    absent = [name for name in classes if name not in {own[label] for label in used if label}]
    notes = [f"The data has none of {listing(absent)}, so some scores are undefined."] if absent else []
    return replace(corpus, recordings=recordings, classes=classes, notes=(*corpus.notes, *notes))


def _require_channels(corpus: Corpus, model: ExportedModel) -> None:
    """Refuse the data if every recording lacks a channel. Otherwise such recordings are skipped and reported."""
    for recording in corpus.recordings:
        names = recording.source.header().names
        if not (missing := [channel for channel in model.pipeline.needed if derive(channel, names) is None]):
            return
    raise InputError(
        f"No recording has all of the model's channels. {recording.name} lacks {listing(missing, 40)}, and has "
        f"{listing(names, 40)}. Train a model on the channels that both have, with preprocess.channels=[...]."
    )
