"""The one path from a corpus to its audited folds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from eeglight.core.errors import require
from eeglight.core.hashing import digest
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Corpus
from eeglight.corpora.recording import Recording
from eeglight.data.dataset import Dataset, assemble
from eeglight.data.faults import signal_notes, unused_partition
from eeglight.data.selection import Selection, select
from eeglight.data.settings import AdaptSettings, PreprocessSettings, SplitSettings, WindowSettings
from eeglight.data.splitting.groups import groups_of
from eeglight.data.splitting.splits import Splits, split
from eeglight.data.store.mapped import Entry, Store
from eeglight.data.unlabelled import Unlabelled, plan_unlabelled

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
    unlabelled: Unlabelled | None = None

    @property
    def notes(self) -> list[str]:
        on_data = [*self.corpus.notes, *self.selection.notes, *signal_notes(self.splits.dataset)]
        return [*on_data, *self.splits.notes, *(self.unlabelled.notes if self.unlabelled else ())]


def prepare_here(store: Store, recordings: list[Recording]) -> None:
    with progress("Preparing recordings", len(recordings)) as advance:
        for recording in recordings:
            store.prepare(recording)
            advance(1)


def with_unlabelled(plan: Plan, window: WindowSettings, splitting: SplitSettings, prepare: Prepare | None) -> Plan:
    """Add the recordings that have no label. What a fold gets of them enters its fingerprint."""
    unlabelled = plan_unlabelled(plan.corpus.unlabelled(), plan.splits, window, splitting, prepare)
    folds = [
        replace(sides, fingerprint=digest(sides.fingerprint, more.fingerprint))
        for sides, more in zip(plan.splits.folds, unlabelled.by_fold, strict=True)
    ]
    unprepared = plan.unprepared + unlabelled.unprepared
    return replace(plan, splits=replace(plan.splits, folds=folds), unprepared=unprepared, unlabelled=unlabelled)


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
