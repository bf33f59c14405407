"""Recordings without labels, for a recipe that pretrains. They have their own dataset, so they change no other fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeglight.core.errors import listing
from eeglight.core.hashing import digest
from eeglight.corpora.recording import Recording, Span
from eeglight.data.copies.linking import link_copies
from eeglight.data.dataset import Dataset, assemble
from eeglight.data.settings import SplitSettings, WindowSettings
from eeglight.data.splitting.groups import groups_of
from eeglight.data.splitting.splits import Sides, Splits
from eeglight.data.store.mapped import Store
from eeglight.data.windows.cutting import Windows, cut
from eeglight.data.windows.readers import zscore_statistics
from eeglight.data.windows.rejection import accepted
from eeglight.signals.channels import derive


@dataclass(frozen=True)
class UnlabelledWindows:
    dataset: Dataset
    windows: Windows

    @property
    def fingerprint(self) -> str:
        used, recording = np.unique(self.windows.recording, return_inverse=True)
        scales = [values[used] for values in zscore_statistics(self.dataset)]
        return digest([self.dataset.entries[index].digest for index in used], scales, recording, self.windows.start)


@dataclass(frozen=True)
class Unlabelled:
    """A study's unlabelled signal.

    Attributes:
        everything: All its windows. The model that is exported may learn from these.
        by_fold: For each fold, the windows of those who are not held out.
        unprepared: How many of the recordings the store lacks, as in a dry run.
    """

    recordings: tuple[Recording, ...]
    everything: UnlabelledWindows
    by_fold: list[UnlabelledWindows]
    notes: list[str]
    unprepared: int


def plan_unlabelled(
    recordings: Sequence[Recording],
    splits: Splits,
    window: WindowSettings,
    splitting: SplitSettings,
    prepare: Callable[[Store, list[Recording]], None] | None,
) -> Unlabelled:
    labelled, store = splits.dataset, splits.dataset.store
    lacking = [r.name for r in recordings if not all(derive(c, r.source.header().names) for c in store.pipeline.needed)]
    usable = tuple(_as_unscored(recording) for recording in recordings if recording.name not in lacking)
    if prepare and (missing := [recording for recording in usable if not store.find(recording)]):
        prepare(store, missing)
    found = [store.find(recording) for recording in usable]
    entries = [entry or store.estimate(recording) for recording, entry in zip(usable, found, strict=True)]
    dataset = assemble(usable, entries, store, labelled.classes, None, labelled.zscore)
    dataset = replace(dataset, reject_uv=labelled.reject_uv, groups=groups_of(usable, splitting.by) if usable else ())
    windows = accepted(dataset, cut(dataset, replace(window, positive_overlap=None)))
    joint = replace(labelled, entries=labelled.entries + dataset.entries, copies={})
    signals = np.split((link_copies(joint) if splitting.find_copies else joint).signal_ids(), [len(labelled.entries)])
    allowed = [_may_train(dataset, splits, sides, splitting, *signals) for sides in splits.folds]
    by_fold = [UnlabelledWindows(dataset, windows[mask[windows.recording]]) for mask in allowed]
    counts = sorted({len(one.windows) for one in by_fold})
    notes = [
        f"The recipe also gets {' to '.join(map(str, dict.fromkeys([counts[0], counts[-1]])))} windows a fold from "
        f"{len(usable)} recordings without labels. No fold gets those of a person whom it holds out."
    ]
    notes += [f"These recordings without labels lack a channel, and are not used: {listing(lacking)}."] * bool(lacking)
    return Unlabelled(usable, UnlabelledWindows(dataset, windows), by_fold, notes, found.count(None))


def _as_unscored(recording: Recording) -> Recording:
    whole = recording.extent or (0.0, recording.source.header().duration_s)
    return replace(recording, spans=recording.spans or (Span(*whole, None),))


def _may_train(
    dataset: Dataset, splits: Splits, sides: Sides, splitting: SplitSettings, theirs: np.ndarray, ours: np.ndarray
) -> np.ndarray:
    """Return a mask of the unlabelled recordings. `theirs` and `ours` number the labelled and unlabelled signals."""
    labelled, subjects = splits.dataset, np.array(dataset.subjects, str)
    held_out = [sides.val.recording, sides.test.recording]
    if not splits.is_leaky:  # a unit may have no window left, and may join two ids of one person
        held_out.append(labelled.spans.recording[np.isin(splits.span_units, [*sides.fold.val, *sides.fold.test])])
    people = np.array(labelled.subjects)[np.concatenate(held_out)]
    barred = np.isin(subjects, people) | np.isin(ours, theirs[np.isin(labelled.subjects, people)])
    if dataset.groups:
        barred |= np.isin([group.casefold() for group in dataset.groups], [g.casefold() for g in sides.fold.groups])
    if splitting.official:
        barred |= np.array([partition in ("val", "test") for partition in dataset.partitions], bool)
    # A copy of a held-out recording shows that its subject is the held-out person under another id.
    return ~np.isin(subjects, subjects[barred])
