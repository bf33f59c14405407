"""The one path from a corpus to its audited folds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from eeglight.core.errors import require
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Corpus
from eeglight.corpora.recording import Recording
from eeglight.data.dataset import Dataset, assemble
from eeglight.data.faults import signal_notes, unused_partition
from eeglight.data.groups import groups_of
from eeglight.data.selection import Selection, select
from eeglight.data.settings import AdaptSettings, PreprocessSettings, SplitSettings, WindowSettings
from eeglight.data.splits import Splits, split
from eeglight.data.store import Entry, Store

Prepare = Callable[[Store, list[Recording]], None]
"""Puts recordings into the store."""


@dataclass(frozen=True)
class Plan:
    """The prepared data and its folds.

    `unprepared` counts the recordings of which only the headers were read, as in a dry run.
    """

    corpus: Corpus
    selection: Selection
    splits: Splits
    unprepared: int

    @property
    def notes(self) -> list[str]:
        return [*self.corpus.notes, *self.selection.notes, *signal_notes(self.splits.dataset), *self.splits.notes]


def prepare_here(store: Store, recordings: list[Recording]) -> None:
    with progress("Preparing recordings", len(recordings)) as advance:
        for recording in recordings:
            store.prepare(recording)
            advance(1)


def plan_folds(
    corpus: Corpus,
    positive: str | None,
    preprocess: PreprocessSettings,
    window: WindowSettings,
    splitting: SplitSettings,
    prepare: Prepare | None = prepare_here,
    with_targets: Callable[[Dataset, bool], Dataset] = lambda dataset, _: dataset,
    adapt: AdaptSettings | None = None,
) -> Plan:
    """Choose the recordings, prepare those that the store lacks, and draw the folds.

    Without `prepare`, the missing recordings are planned from their headers. `with_targets` is the objective's method
    of that name.
    """
    selection = select(corpus, preprocess, positive)
    selection = replace(selection, notes=(*selection.notes, *unused_partition(selection.recordings, splitting)))
    store, recordings = Store(selection.pipeline), selection.recordings

    def splits_from(entries: Sequence[Entry]) -> Splits:
        dataset = assemble(recordings, entries, store, corpus.classes, positive, preprocess.zscore)
        dataset = replace(dataset, places=selection.places, groups=groups_of(recordings, splitting.by))
        dataset = replace(dataset, adapt=adapt or AdaptSettings(), reject_uv=preprocess.reject_uv)
        return split(with_targets(dataset, splitting.per_subject), splitting, window)

    found = [store.find(recording) for recording in recordings]
    missing = [recording for recording, entry in zip(recordings, found, strict=True) if not entry]
    # Plan from the headers first, so that a split which cannot work is refused before hours of preprocessing.
    splits = splits_from([entry or store.estimate(r) for r, entry in zip(recordings, found, strict=True)])
    if not missing or not prepare:
        return Plan(corpus, selection, splits, len(missing))
    prepare(store, missing)
    entries = [entry for recording in recordings if (entry := store.find(recording))]
    require(
        len(entries) == len(recordings),
        f"Some recordings changed while they were prepared, or {store.folder} is not the same folder on every "
        f"machine. Repeat the command; on a cluster, point EEGLIGHT_CACHE at a shared folder.",
    )
    return Plan(corpus, selection, splits_from(entries), 0)
