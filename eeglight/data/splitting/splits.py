"""Making the audited windows of each fold. The units are split first, and windows are cut within each side."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.core.hashing import digest, seed_from
from eeglight.data.adaptation.readable import adaptation_notes, after_calibration
from eeglight.data.copies.linking import copy_notes, link_copies
from eeglight.data.dataset import UNSCORED, Dataset
from eeglight.data.reading import constant_target
from eeglight.data.settings import SplitSettings, WindowSettings
from eeglight.data.splitting.audit import audit
from eeglight.data.splitting.folds import Fold, TooFewUnits, classes_held, deal, draw_folds
from eeglight.data.splitting.groups import follow_the_label, group_folds
from eeglight.data.splitting.matching import match_units
from eeglight.data.splitting.relabelling import as_assigned, relabel
from eeglight.data.splitting.units import find_units, shuffle_labels
from eeglight.data.splitting.validation_balance import favour_training, is_lopsided, starved_notes
from eeglight.data.windows.cutting import Windows, cut, thin
from eeglight.data.windows.readers import zscore_statistics
from eeglight.data.windows.rejection import reject
from eeglight.signals.input_spec import precision_of

ROLES = ("train", "val", "test")


@dataclass(frozen=True)
class Sides:
    """The windows of one fold. `fingerprint` changes with their signal, their labels and their roles."""

    fold: Fold
    train: Windows
    val: Windows
    test: Windows
    fingerprint: str

    def by_role(self) -> dict[str, Windows]:
        return {role: getattr(self, role) for role in ROLES}


@dataclass(frozen=True)
class Splits:
    """All folds of a dataset.

    `span_units` gives the unit of each span, and `unit_names` the names. In the leaky split, a unit has the name of its
    recording. `rejected` is the share of each class's windows that `preprocess.reject_uv` dropped.
    """

    dataset: Dataset
    folds: list[Sides]
    span_units: np.ndarray
    unit_names: np.ndarray
    notes: list[str]
    rejected: dict[str, float] = field(default_factory=dict)
    is_leaky: bool = False


def split(dataset: Dataset, settings: SplitSettings, window: WindowSettings) -> Splits:
    """Draw the folds, cut windows inside each side, and audit the result."""
    leaky = settings.unit == "window"
    dataset = link_copies(dataset) if settings.find_copies else dataset
    span_units = find_units(dataset, "trial" if leaky else settings.unit)
    notes = copy_notes(dataset)
    if settings.permutation:
        rng = np.random.default_rng(seed_from(settings.seed, "labels", settings.permutation))
        dataset = relabel(dataset, as_assigned(dataset).draw(rng))
    elif settings.shuffle_labels:
        dataset = shuffle_labels(dataset, span_units, np.random.default_rng(seed_from(settings.seed, "labels")))
    span_units, matched = match_units(dataset, span_units, settings)
    notes += matched
    windows = cut(dataset, window, None if leaky else span_units)
    notes += _check_windows(dataset, windows, window)
    windows, rejected, on_rejection = reject(dataset, windows)
    notes += on_rejection + adaptation_notes(dataset, windows)
    if settings.by is not None:
        folds, on_groups = group_folds(dataset, span_units, settings)
        notes += on_groups
    elif leaky:
        folds = _draw(dataset, windows.unit, windows.recording, windows.label, settings, notes)
    else:
        folds = _draw(dataset, span_units, dataset.spans.recording, dataset.spans.label, settings, notes)

    identities, official_val = _identities(dataset), settings.official and "val" in dataset.partitions
    usable = []
    for fold in folds:
        # Validation on one class would choose the epoch and the candidate that predict this class most often.
        if len(_classes(_side(dataset, windows, fold, "val"))) == 1 and not official_val:
            fold = replace(fold, train=np.union1d(fold.train, fold.val), val=fold.val[:0])
        sides = _sides(dataset, windows, fold, settings, window)
        # An official validation set, the folds within a holdout and a large share are the user's own choice.
        drawn_freely = not (settings.official or settings.holdout) and settings.val_fraction < 0.5
        if drawn_freely and is_lopsided(sides["train"], sides["val"], len(dataset.classes)):
            known = _side(dataset, windows, fold, "train") + _side(dataset, windows, fold, "val")
            fold = favour_training(
                fold, known, len(dataset.classes), settings.val_fraction, dataset.positive, window.negative_ratio
            )
            sides = _sides(dataset, windows, fold, settings, window)
        if _classes(sides["test"]) and len(_classes(sides["train"])) >= 2:
            audit(dataset, sides, settings.unit)
            usable.append(Sides(fold, **sides, fingerprint=_fingerprint(dataset, identities, sides)))
    remedy = "split.contiguous=false" if settings.contiguous else f"a window.seconds below {window.seconds:g}"
    require(usable, f"No fold has test windows and two classes to train on. {_advice(settings, remedy)}")
    if dropped := len(folds) - len(usable):
        notes.append(
            f"{dropped} of {len(folds)} folds are left out, because they have no test window or only one class to "
            "train on."
        )
    unlearned = Counter(dataset.classes[c] for sides in usable for c in _classes(sides.test) - _classes(sides.train))
    for name, count in sorted(unlearned.items()):
        notes.append(
            f"{count} of {len(usable)} folds test on '{name}' and have none of it to train on, so they cannot "
            "predict it."
        )
    notes += starved_notes([(sides.fold, sides.train, sides.val) for sides in usable], dataset.classes)
    if settings.val_fraction and (bare := sum(not len(sides.val.scored()) for sides in usable)):
        notes.append(
            f"{bare} of {len(usable)} folds have too few {settings.unit}s to validate on two classes, "
            f"and keep their last epoch."
        )
    unit_names = _unit_names(dataset, dataset.spans.recording if leaky else span_units)
    if follow_the_label(dataset):
        unit_names = np.array(dataset.groups)[dataset.spans.recording]
    return Splits(dataset, usable, span_units, unit_names, notes, rejected, leaky)


def held_out_whole(dataset: Dataset, window: WindowSettings) -> Splits:
    """Return one fold that tests on everything. Its units are the people or, for one person, the recordings."""
    dataset = link_copies(dataset)
    units = find_units(dataset, "subject" if len(set(dataset.subjects)) > 1 else "recording")
    windows, rejected, notes = reject(dataset, cut(dataset, window, units))
    notes, windows = notes + adaptation_notes(dataset, windows), after_calibration(dataset, windows)
    require(len(windows.scored()), f"No labelled span is as long as the model's window of {window.seconds:g} s.")
    sides, none = {"train": windows[:0], "val": windows[:0], "test": windows}, units[:0]
    fingerprint = _fingerprint(dataset, _identities(dataset), sides)
    fold = Sides(Fold(None, 0, none, none, np.unique(units)), **sides, fingerprint=fingerprint)
    return Splits(dataset, [fold], units, _unit_names(dataset, units), _span_notes(dataset, windows) + notes, rejected)


def inner_folds(
    dataset: Dataset, windows: Windows, count: int, settings: SplitSettings, seed: int
) -> list[tuple[Windows, Windows]]:
    """Return audited `(train, val)` pairs within `windows`, split by the same unit as the outer folds."""
    holds = classes_held(windows.unit, windows.label, len(dataset.classes))
    rng = None if settings.contiguous else np.random.default_rng(seed)
    pairs = []
    for units in deal(np.flatnonzero(holds.any(axis=1)), holds, count, rng, settings.unit):
        held_out = np.isin(windows.unit, units)
        pairs.append((windows[~held_out], after_calibration(dataset, windows[held_out]) or windows[held_out]))
        audit(dataset, dict(zip(("inner train", "inner val"), pairs[-1], strict=True)), settings.unit)
    return pairs


def _sides(
    dataset: Dataset, windows: Windows, fold: Fold, settings: SplitSettings, window: WindowSettings
) -> dict[str, Windows]:
    sides = {}
    for role in ROLES:
        rng = np.random.default_rng(seed_from(settings.seed, fold.subject, fold.number, role))
        sides[role] = thin(_side(dataset, windows, fold, role), dataset.positive, window.negative_ratio, rng)
    return sides


def _side(dataset: Dataset, windows: Windows, fold: Fold, role: str) -> Windows:
    side = windows[np.isin(windows.unit, getattr(fold, role))]
    side = side if role == "train" else after_calibration(dataset, side)
    if fold.groups and role == "test":
        return side[np.isin(dataset.groups, fold.groups)[side.recording]]
    # A unit may also hold another subject's copy of a recording, which that subject's own folds test.
    return side if fold.subject is None else side[(np.array(dataset.subjects) == fold.subject)[side.recording]]


def _classes(windows: Windows) -> set[int]:
    return set(np.unique(windows.label).tolist()) - {UNSCORED}


def _draw(
    dataset: Dataset,
    units: np.ndarray,
    recordings: np.ndarray,
    labels: np.ndarray,
    settings: SplitSettings,
    notes: list[str],
) -> list[Fold]:
    """Draw folds from the unit, recording and label of each span, or of each window in the leaky split."""
    partitions = _partitions(dataset, units, recordings, notes) if settings.official else None
    subjects = np.array(dataset.subjects)[recordings]
    folds, fewer, left_out = [], [], []
    for subject in dict.fromkeys(dataset.subjects) if settings.per_subject else [None]:
        own = np.ones(len(units), bool) if subject is None else subjects == subject
        holds = classes_held(units[own], labels[own], len(dataset.classes))
        try:
            drawn = draw_folds(np.flatnonzero(holds.any(axis=1)), holds, settings, subject, partitions)
        except TooFewUnits as error:
            left_out.append(subject)
            counts = listing(f"{n} with '{name}'" for name, n in zip(dataset.classes, holds.sum(axis=0), strict=True))
            reason = f"{error} {settings.unit.title()}s{f' of {subject}' if subject else ''}: {counts}."
            continue
        folds += drawn
        if isinstance(settings.folds, int) and len(drawn) < settings.folds and not settings.official:
            fewer.append(f"{len(drawn)} for {subject}" if subject else len(drawn))
    if not folds:
        raise InputError(f"{reason} {_chained(dataset, units, settings) or _advice(settings)}")
    if fewer:
        notes.append(f"Too few {settings.unit}s of a class for {settings.folds} folds; using {listing(fewer, 30)}.")
    if left_out:
        notes.append(f"Left out, with fewer than two {settings.unit}s of a class: {listing(left_out, 30)}.")
    return folds


def _chained(dataset: Dataset, units: np.ndarray, settings: SplitSettings) -> str:
    """Explain, where it applies, that there are few trials only because overlapping ones were joined."""
    given, left = len(np.unique(dataset.spans.trial)), len(np.unique(units))
    return (settings.unit == "trial" and left < given) * (
        f"Trials that share signal are held out together, which joins {given} trials into {left}. If they are cut "
        f"around events, make corpus.event_window shorter than the time between two events."
    )


def _advice(settings: SplitSettings, *first: str) -> str:
    """Suggest changes to the settings that may give the folds more units."""
    ways = {
        "split.unit=recording": settings.unit == "subject",
        "split.unit=trial": settings.unit in ("subject", "recording"),
        "split.per_subject=false": settings.per_subject,
    }
    tries = " or ".join([*first, *(way for way, applies in ways.items() if applies)])
    return f"Add data, or try {tries}." if tries else "Add data."


def _unit_names(dataset: Dataset, units: np.ndarray) -> np.ndarray:
    """Name each unit after its first span, so that its name does not depend on which other units there are."""
    _, first, unit = np.unique(units, return_index=True, return_inverse=True)
    return np.array([f"{dataset.names[dataset.spans.recording[i]]}@{dataset.spans.start[i]}" for i in first])[unit]


def _partitions(dataset: Dataset, units: np.ndarray, recordings: np.ndarray, notes: list[str]) -> np.ndarray:
    """Return each unit's official side.

    A unit that is listed on two sides goes to test before val, and to val before train.
    """
    require("test" in dataset.partitions, "This data has no official test set. Set split.official=false.")
    rank = np.zeros(units.max() + 1, int)
    listed = np.array([ROLES.index(role or "train") for role in dataset.partitions])[recordings]
    np.maximum.at(rank, units, listed)
    if moved := [dataset.names[index] for index in np.unique(recordings[listed != rank[units]])]:
        notes.append(f"Held out against the official partition, which puts one unit on two sides: {listing(moved)}.")
    return np.array(ROLES)[rank]


def _check_windows(dataset: Dataset, windows: Windows, settings: WindowSettings) -> list[str]:
    spans = dataset.spans
    require(
        dataset.positive is not None or (settings.positive_overlap, settings.negative_ratio) == (None, None),
        "window.positive_overlap and window.negative_ratio need a positive class. Name one with positive=NAME.",
    )
    if spans.value is not None and len(values := np.unique(spans.value[spans.label >= 0])) == 1:
        raise constant_target(f"{values[0]:g}")
    notes = []
    for label in np.setdiff1d(spans.label[spans.label >= 0], windows.label):
        longest = (spans.stop - spans.start)[spans.label == label].max() / dataset.sfreq
        notes.append(f"No window of {settings.seconds:g} s fits in {dataset.classes[label]} (longest: {longest:g} s).")
    require(
        len(_classes(windows)) >= 2,
        " ".join([*notes, "Windows of two classes are needed: lower window.seconds, or check the labels."]),
    )
    return notes + _span_notes(dataset, windows)


def _span_notes(dataset: Dataset, windows: Windows) -> list[str]:
    spans, notes = dataset.spans, []
    if short := np.count_nonzero((spans.stop - spans.start < windows.length) & (spans.label >= 0)):
        notes.append(f"{short} of {len(spans.label)} spans are shorter than a window, and are not used.")
    labelled = np.flatnonzero(spans.label >= 0)
    earlier, later = labelled[:-1], labelled[1:]
    twice = (spans.recording[later] == spans.recording[earlier]) & (spans.start[later] + 1 < spans.stop[earlier])
    if overlapping := [dataset.names[index] for index in np.unique(spans.recording[later[twice]])]:
        notes.append(
            f"Labelled spans overlap in {listing(overlapping)}. A window that two of them share counts once, and is "
            "left out if their labels differ."
        )
    if broken := [name for name, entry in zip(dataset.names, dataset.entries, strict=True) if entry.gaps]:
        notes.append(f"Windows that touch gaps or non-finite samples are left out in {listing(broken)}.")
    return notes


def _identities(dataset: Dataset) -> list[str]:
    """Return a key for each recording, which follows its names and the samples that its windows get."""
    mean, std = zscore_statistics(dataset)
    return [
        digest(dataset.names[i], dataset.subjects[i], entry.digest, entry.first, mean[i], std[i])
        for i, entry in enumerate(dataset.entries)
    ]


def _fingerprint(dataset: Dataset, identities: list[str], sides: dict[str, Windows]) -> str:
    """Return a key for one fold.

    It uses only the fold's own recordings, so adding a subject retrains no other's fits.
    """
    parts: list[list[object]] = []
    for windows in sides.values():
        recordings, recording = np.unique(windows.recording, return_inverse=True)
        unit = np.unique(windows.unit, return_inverse=True)[1]
        parts.append([[identities[i] for i in recordings], recording, unit, windows.start, windows.target])
    if (values := sides["train"].value) is not None and precision_of(values) == "float64":
        parts.append(["float64"])  # earlier releases rounded such targets, so their fits are not reused
    return digest(dataset.store.pipeline.identity, dataset.classes, dataset.positive, parts)
