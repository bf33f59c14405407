"""A stretch of a run's EEG, as it was preprocessed. It comes from the cache, or else from the data's own files."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.corpora.corpus import CORPORA, Corpus
from eeglight.data.reading import is_absent, read_corpus
from eeglight.data.selection import select
from eeglight.data.store.mapped import Entry, Store
from eeglight.data.store.preprocess import Pipeline, preprocess
from eeglight.runs.record import Candidate
from eeglight.runs.recordings import read_recordings
from eeglight.runs.stored import StoredRun

_LONGEST_S = 600
_MOST_POINTS = 2560


class Signals:
    def __init__(self, run: StoredRun) -> None:
        self._run, self._datasets = run, read_recordings(run.folder)
        self._path = Path(path) if (path := run.record.data["path"]) else None
        self._corpus: Corpus | None = None

    def stretch(self, candidate: Candidate, recording: str, start_s: float, seconds: float) -> dict[str, Any]:
        """Return the channels in microvolts, with the labelled `spans` and the `extent` of the whole recording."""
        require(0 < seconds <= _LONGEST_S, f"At most {_LONGEST_S} s can be shown at once.")
        dataset = self._dataset_of(candidate)
        require(recording in dataset["recordings"], f"The run's data no longer has a recording named {recording}.")
        own = dataset["recordings"][recording]
        pipeline = Pipeline(**dataset["pipeline"] | {"channels": tuple(dataset["pipeline"]["channels"])})
        entry, sfreq = Entry(**own["entry"]), pipeline.sfreq
        count = max(1, min(round(seconds * sfreq), entry.samples))
        first = int(np.clip(round(start_s * sfreq), entry.first, entry.first + entry.samples - count))
        values, note = self._read(pipeline, entry, recording, range(first, first + count))
        stride = 2 * -(-count // _MOST_POINTS) if count > _MOST_POINTS else 1
        return {
            "channels": pipeline.channels,
            "start_s": first / sfreq,
            "stop_s": (first + count) / sfreq,
            "step_s": max(1, stride / 2) / sfreq,
            "values": [[None if np.isnan(v) else float(f"{v:.5g}") for v in row] for row in _thinned(values, stride)],
            "extent": [entry.first / sfreq, (entry.first + entry.samples) / sfreq],
            "spans": own["spans"],
            "note": f"{_in_words(pipeline)} {note}".strip(),
        }

    def _read(self, pipeline: Pipeline, entry: Entry, name: str, samples: range) -> tuple[np.ndarray, str]:
        with suppress(InputError):
            require(entry.seal, "An entry without a seal was only estimated, and is not in the store.")
            stored = Store(pipeline).open([entry])[entry.offset :][: len(pipeline.channels) * entry.samples]
            is_gone = self._path and is_absent(self._path)
            note = f"The data is no longer at {self._path}, so this is the cache's copy." if is_gone else ""
            return stored.reshape(-1, entry.samples)[:, samples.start - entry.first : samples.stop - entry.first], note
        found = next((one for one in self._data().recordings if one.name == name), None)
        whole = found and pipeline.sample_range(found.source.header(), found.extent)
        if not found or whole != range(entry.first, entry.first + entry.samples):
            raise InputError(
                f"The data at {self._path} has changed since the run: {name} is gone, or has another length."
            )
        chunks = preprocess(found.source, pipeline, (samples.start / pipeline.sfreq, samples.stop / pipeline.sfreq))
        return np.concatenate(list(chunks), axis=1), f"It was read again from {self._path}."

    def _data(self) -> Corpus:
        """Return the run's data. It is read only once, but it may be removed at any time."""
        if not self._path:
            raise InputError(
                "The signal is gone: this run was given its recordings in Python, and the cache no longer holds them. "
                "Repeat the call that made the run. It trains nothing again."
            )
        require(
            not is_absent(self._path),
            f"The signal is gone: the data is no longer at {self._path}, and the cache does not hold it. Put the data "
            "back, or repeat the run's command with --data at its new place and the same --out.",
        )
        if not self._corpus:
            section = dict(self._run.tree["corpus"])
            choice = self._run.objective.corpus_choice(CORPORA.choose(section.pop("name"), section))
            self._corpus = read_corpus(choice, self._path, fewest_classes=1)
        return self._corpus

    def _dataset_of(self, candidate: Candidate) -> dict[str, Any]:
        """Return the candidate's entry of `recordings.json`. For a run without that file, work it out from the data."""
        if found := next((one for one in self._datasets if candidate.number in one["candidates"]), None):
            return found
        selection = select(self._data(), self._run.config(candidate).preprocess, self._run.record.positive)
        store = Store(selection.pipeline)
        recordings = {
            one.name: {
                "entry": asdict(store.find(one) or store.estimate(one)),
                "spans": [[span.start_s, span.stop_s, span.label] for span in one.spans if span.label is not None],
            }
            for one in selection.recordings
        }
        self._datasets.append({"candidates": [candidate.number], "pipeline": asdict(store.pipeline)})
        self._datasets[-1]["recordings"] = recordings
        return self._datasets[-1]


def _thinned(values: np.ndarray, stride: int) -> list[list[float]]:
    """Keep the lowest and the highest of every `stride` samples, so that no spike is lost."""
    if stride == 1:
        return values.tolist()
    blocks = values[:, : values.shape[1] // stride * stride].reshape(len(values), -1, stride)
    return np.stack([blocks.min(axis=2), blocks.max(axis=2)], axis=2).reshape(len(values), -1).tolist()


def _in_words(pipeline: Pipeline) -> str:
    edges = {"high-pass": pipeline.highpass, "low-pass": pipeline.lowpass, "notch": pipeline.notch}
    steps = [f"{name} {hz:g} Hz" for name, hz in edges.items() if hz]
    steps += [f"reference {pipeline.reference}"] if pipeline.reference else []
    return f"The signal is shown as the run prepared it: {', '.join([f'{pipeline.sfreq:g} Hz', *steps])}."
