"""The notes of a run on its files: the faults that `eeglight inspect` would show, and an unused partition."""

import re
from collections import defaultdict
from collections.abc import Sequence

from eeglight.core.errors import listing
from eeglight.corpora.describing import mixed_references
from eeglight.corpora.recording import Recording
from eeglight.data.dataset import Dataset
from eeglight.data.settings import SplitSettings
from eeglight.io.quality import odd_scales
from eeglight.io.reference import depends_on_reference


def signal_notes(dataset: Dataset) -> list[str]:
    """Return a note for each kind of fault.

    It names the recordings that have it, and gives the figures of the first.
    """
    of_kind: dict[str, dict[str, str]] = defaultdict(dict)
    for name, entry in zip(dataset.names, dataset.entries, strict=True):
        for fault in entry.faults:
            of_kind[re.split(r" ?[:(\d]", fault)[0]][name] = fault
    notes = []
    for faults in of_kind.values():
        first, fault = next(iter(faults.items()))
        varies = f" The figures are those of {first}; eeglight inspect shows all." * (len(set(faults.values())) > 1)
        notes.append(f"{listing(faults, 6)}: {fault}{varies}")
    scales = odd_scales({name: entry.typical_uv for name, entry in zip(dataset.names, dataset.entries, strict=True)})
    if not dataset.store.pipeline.reference and any(map(depends_on_reference, dataset.channels)):
        prepared = zip(dataset.names, dataset.entries, strict=True)
        notes += mixed_references({name: entry.reference for name, entry in prepared if entry.seal})
    return notes + [f"{listing(names, 6)}: {warning}" for warning, names in scales.items()]


def unused_partition(recordings: Sequence[Recording], settings: SplitSettings) -> list[str]:
    if settings.official or not any(recording.partition for recording in recordings):
        return []
    return [
        "The data gives each recording a partition (train, val or test), and this run does not use it: the folds are "
        "drawn over all recordings. Set split.official=true to test on the partition 'test' alone."
    ]
