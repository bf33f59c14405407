"""`recordings.json`, which says where the store keeps a run's signal, and how it is labelled. It holds no signal."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from eeglight.core.files import check_format, read_json, write_json
from eeglight.data.dataset import UNSCORED, Dataset

FORMAT = 1
FILE = "recordings.json"


def write_recordings(folder: Path, datasets: Mapping[int, Dataset]) -> None:
    """Describe the data of each candidate, given by its number. Candidates that share their data share an entry."""
    entries: dict[int, dict[str, Any]] = {}
    for number, dataset in datasets.items():
        if id(dataset) not in entries:
            entries[id(dataset)] = {"candidates": [], **describe(dataset)}
        entries[id(dataset)]["candidates"].append(number)
    write_json(folder / FILE, {"format": FORMAT, "datasets": list(entries.values())})


def read_recordings(folder: Path) -> list[dict[str, Any]]:
    """Return the entries of the file. A run of an earlier release has none."""
    if not (stored := read_json(folder / FILE)):
        return []
    check_format(stored, FORMAT, folder / FILE)
    return stored["datasets"]


def describe(dataset: Dataset) -> dict[str, Any]:
    """Return the `pipeline`, and each recording's `entry` and `spans` (in seconds)."""
    recordings: dict[str, dict[str, Any]] = {
        name: {"entry": {key: getattr(entry, key) for key in ("offset", "first", "samples", "digest", "seal")}}
        | {"spans": []}
        for name, entry in zip(dataset.names, dataset.entries, strict=True)
    }
    spans = dataset.spans
    columns = spans.recording, spans.start / dataset.sfreq, spans.stop / dataset.sfreq, spans.label, spans.target
    for recording, start_s, stop_s, label, target in zip(*(column.tolist() for column in columns), strict=True):
        if label != UNSCORED:
            name = dataset.classes[label] if spans.value is None else f"{target:g}"
            recordings[dataset.names[recording]]["spans"].append([start_s, stop_s, name])
    return {"pipeline": asdict(dataset.store.pipeline), "recordings": recordings}
