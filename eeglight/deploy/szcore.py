"""Files of events as BIDS tools and the evaluator of SzCORE (Dan et al. 2024) read them."""

import re
from collections.abc import Sequence
from pathlib import Path

from eeglight.core.tables import write_csv
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.findings import Event
from eeglight.signals.seizures import names_seizures

_COLUMNS = ("onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration", "trial_type")
_BIDS_NAME = re.compile(r"(?P<stem>(?P<subject>sub-[^_]+)(_(?P<session>ses-[^_]+))?(_[^_]+)*)_eeg")
_LEVELS = 3  # sub-01/ses-01/eeg


def write_events(path: Path, model: ExportedModel, events: Sequence[Event], duration_s: float) -> None:
    """Write SzCORE's columns, and the `trial_type` by which BIDS tools name an annotation."""
    seizures = model.rule and names_seizures(model.event_kind or model.positive or "")
    rows = []
    for start, stop, label, confidence in events:
        onset, end = round(start, 2), round(stop, 2)
        rows.append((f"{onset:.2f}", f"{end - onset:.2f}", "sz" if seizures else label, f"{confidence:.2f}", label))
    rows = rows or [("0.00", f"{duration_s:.2f}", "bckg", "n/a", "bckg")]
    write_csv(path, _COLUMNS, [(*row[:4], "n/a", "n/a", f"{duration_s:.2f}", row[4]) for row in rows], delimiter="\t")


def place_in_bids(recording: Path) -> Path | None:
    """Return where a recording's events belong below the top of a BIDS folder, or None if it has no BIDS name.

    The evaluator looks for them at the same place as the true events, and counts a missing file as no detections.
    """
    if not (name := _BIDS_NAME.fullmatch(recording.stem)):
        return None
    above = recording.absolute().parent.parts[-_LEVELS:]
    if name["subject"] in above:
        folders = above[above.index(name["subject"]) :]
    else:  # the file was copied out of its folder
        folders = tuple(filter(None, (name["subject"], name["session"], "eeg")))
    return Path(*folders, f"{name['stem']}_events.tsv")
