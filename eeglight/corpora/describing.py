"""What a reader says of the recordings that it found: their classes, and notes on their files."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from eeglight.core.errors import listing
from eeglight.corpora.events import Events, refuse_look_alikes
from eeglight.corpora.recording import Recording
from eeglight.signals.kinds import could_be_eeg

_MOST_NOTES = 10


def classes_of(recordings: Iterable[Recording], events: Events | None = None) -> tuple[str, ...]:
    """Return the classes that occur: in the order of `events`, else sorted with 2 before 10."""
    found = {span.label for recording in recordings for span in recording.spans if span.label is not None}
    if events:
        return tuple(label for label in events.classes if label in found)
    refuse_look_alikes(sorted(found), "class")
    return tuple(sorted(found, key=lambda label: (re.sub(r"\d+", lambda n: n[0].zfill(20), label.casefold()), label)))


def reader_notes(
    recordings: Iterable[Recording], events: Events | None = None, further: Mapping[str, Sequence[str]] | None = None
) -> list[str]:
    """Return each warning of the files once, with the recordings that it concerns. Those of `events` follow.

    `further` holds more warnings, by the name of their recording.
    """
    concerned = defaultdict(list)
    for recording in recordings:
        for warning in (*(further or {}).get(recording.name, ()), *recording.source.header().warnings):
            concerned[warning].append(recording.name)
        if doubtful := [c.name for c in recording.source.header().channels if not c.is_eeg and could_be_eeg(c.name)]:
            left_out = (
                f"Channels that are not taken for EEG, unless preprocess.channels names them: {listing(doubtful)}."
            )
            concerned[left_out].append(recording.name)
        if recording.source.breaks() and not recording.source.epochs():
            concerned["No window touches a join, or a stretch marked BAD that is given no class."].append(
                recording.name
            )
    notes = [f"{listing(names, 3)}: {warning}" for warning, names in concerned.items()]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES} more warnings on files; eeglight inspect lists them."]
    return notes + (events.notes() if events else [])
