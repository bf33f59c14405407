"""What a reader says of the recordings that it found: their classes, and the account of their files."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

from eeglight.core.errors import listing
from eeglight.corpora.events import Events, refuse_look_alikes
from eeglight.corpora.recording import Recording
from eeglight.io.account import Item, losses
from eeglight.io.reference import differ, in_words
from eeglight.io.source import Channel, Source
from eeglight.signals.kinds import could_be_eeg, misleading_names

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
        for warning in (*(further or {}).get(recording.name, ()), *file_warnings(recording.source)):
            concerned[warning].append(recording.name)
        if recording.source.breaks() and not recording.source.epochs():
            concerned["No window touches a join, or a stretch marked BAD that is given no class."].append(
                recording.name
            )
    notes = [f"{listing(names, 3)}: {warning}" for warning, names in concerned.items()]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES} more warnings on files; eeglight inspect lists them."]
    return notes + (events.notes() if events else [])


def file_warnings(source: Source) -> list[str]:
    """Say briefly what was assumed or lost in reading a file."""
    header = source.header()
    return [*header.warnings, *_doubts(header.channels), *losses(source.parts())]


@lru_cache(maxsize=64)
def _doubts(channels: tuple[Channel, ...]) -> list[str]:
    found = {
        "Channels that are not taken for EEG, unless preprocess.channels names them": [
            channel.name for channel in channels if not channel.is_eeg and could_be_eeg(channel.name)
        ],
        "These names number the electrodes in a row of the cap, and are not the 10-20 positions": misleading_names(
            [channel.name for channel in channels]
        ),
    }
    return [f"{what}: {listing(names)}." for what, names in found.items() if names]


def mixed_references(references: Mapping[str, str]) -> list[str]:
    """Return a warning if the recordings, given by name, are known to have different references."""
    names = defaultdict(list)
    for name, reference in references.items():
        names[reference].append(name)
    if not any(differ(one, other) for one, other in combinations(names, 2)):
        return []
    groups = "; ".join(f"{in_words(reference)} in {listing(each, 3)}" for reference, each in names.items())
    return [
        f"The recordings mix references. Their channels are measured against: {groups}. A model can tell them apart "
        "by that. preprocess.reference=average gives all of them the same one."
    ]


def account_of(source: Source, used: Collection[int] | None = None) -> list[Item]:
    """Account for a file's channels and for all else in it but its events. `used` are the channels that a run reads."""
    items = list(source.parts())
    reasons = {item.channel: item.reason for item in items if item.channel}
    for at, channel in enumerate(source.header().channels):
        role: str | None = "EEG" if channel.is_eeg else "other signal"
        reason = reasons.get(channel.name, "its name and its type in the file")
        if used is not None and at not in used:
            role, reason = None, "it is not among the run's channels" if channel.is_eeg else f"it is not EEG: {reason}"
        items.append(Item("channel", channel.name, role, reason))
    return items


def study_account(accounts: Mapping[str, Iterable[Item]]) -> list[dict[str, Any]]:
    """Return each distinct item once, as plain data, with the `files` that have it."""
    files = defaultdict(list)
    for name, items in accounts.items():
        for item in items:
            files[item].append(name)
    return [item._asdict() | {"files": names} for item, names in files.items()]
