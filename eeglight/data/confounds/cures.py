"""What to do about a concern."""

import numpy as np

from eeglight.data.confounds.baseline import Baseline
from eeglight.data.confounds.nuisances import ORDER_OF_ROWS, SESSION, Nuisance
from eeglight.data.dataset import UNSCORED, Dataset
from eeglight.data.splitting.relabelling import combine, outcomes
from eeglight.data.splitting.splits import Splits


def cure_of_centring(setting: str, splits: Splits, knows_people: bool) -> str:
    """Say how a setting that subtracts a mean shows the label, and what to do about it."""
    dataset, sides = splits.dataset, splits.folds[0]
    leave_out = f"set {setting.partition('=')[0]}=null"
    if setting == "adapt.mode=calibration":
        return (
            f"The cause is {setting}. Signal from the same file as the calibration, or soon after it, resembles it, "
            "and here that tells the class. Use recordings in which the classes are interleaved from the start, or "
            f"{leave_out}."
        )
    people = dataset.subject_ids()
    if np.isin(people[sides.test.recording], people[sides.train.recording]).any():
        can_hold_out = knows_people and _has_two_classes_twice(dataset, dataset.unit_ids("subject"))
        hold_out = "split.unit=subject" + " split.per_subject=false" * (sides.fold.subject is not None)
        return (
            f"The cause is {setting}. It subtracts one mean from signal that is tested and signal that is trained "
            "on, so that each mirrors the other. "
            + (f"Hold out people ({hold_out}), or {leave_out}." if can_hold_out else f"To avoid that, {leave_out}.")
        )
    return (
        f"The cause is {setting}. The mean that it subtracts lies nearer to some classes than to others, such as the "
        f"class that fills most of the time. Use the same length of every class, interleaved, or {leave_out}."
    )


def cure(nuisance: Nuisance, splits: Splits, every: list[Nuisance], knows_people: bool) -> str:
    """Say what to do about a nuisance that predicts the label. `every` holds all the nuisances of the study."""
    dataset = splits.dataset
    if nuisance.name == SESSION:
        return (
            "A model can mistake what changes between sessions for the label. No split cures that. You need "
            "recordings in which the order of the classes varies between people."
        )
    if nuisance.name == ORDER_OF_ROWS:
        return (
            "If the rows are in order of time, a model can mistake a slow drift for the label, and you need trials "
            "in which the classes are interleaved. If you sorted the rows by class, put them back in order of time."
        )
    if nuisance.kind == "column":
        return (
            "It may be a true cause or effect of the label, so you must judge whether it matters. A model can score "
            "by recognising it in the EEG. To rule that out, use groups that are matched on it."
        )
    if nuisance.kind == "acquisition":
        if nuisance.setting and not _has_two_classes_twice(dataset, splits.span_units, within=nuisance.group):
            return "No split of this data cures that. You need recordings of each class that were made in the same way."
        if nuisance.setting:
            return "No split cures that. Keep only recordings that were made in the same way, or balance them."
        if nuisance.name.endswith("header"):
            return "No split cures that. You need recordings of each class that were made over the same times."
        return "No split cures that. Use the same length of every recording, and check that they were made alike."
    if nuisance.kind == "time" and (nuisance.rule == "trend" or _order_is_shared(splits, every)):
        return (
            "The classes come in the same order throughout, so a model can mistake a slow drift for the label. No "
            "split of this data cures that. You need recordings in which the classes are interleaved, or their order "
            "varies."
        )
    people, sessions = dataset.unit_ids("subject"), dataset.unit_ids("recording")
    per_subject = splits.folds[0].fold.subject is not None
    ways = {}
    if nuisance.kind != "person" and _has_two_classes_twice(dataset, sessions, people if per_subject else None):
        ways["recordings"] = "split.unit=recording"
    if knows_people and _has_two_classes_twice(dataset, people):
        ways["people"] = "split.unit=subject" + " split.per_subject=false" * per_subject
    if ways:
        return f"Hold out {' or '.join(ways)} ({', or '.join(ways.values())})."
    what = "people" if nuisance.kind == "person" else "recordings"
    return f"No split of this data cures that, because it has too few {what} of each class to hold any out."


def _has_two_classes_twice(dataset: Dataset, units: np.ndarray, within: np.ndarray | None = None) -> bool:
    """Tell whether cross-validation over these units is possible, in some group of `within` if that is given."""
    scored = dataset.spans.label != UNSCORED
    groups, labels = (np.zeros_like(units) if within is None else within)[scored], dataset.spans.label[scored]
    distinct = np.unique(combine(groups, labels, units[scored]), return_index=True)[1]
    cells, counts = np.unique([groups[distinct], labels[distinct]], axis=1, return_counts=True)
    return bool(np.bincount(cells[0][counts >= 2], minlength=1).max() >= 2)


def _order_is_shared(splits: Splits, every: list[Nuisance]) -> bool:
    """Tell whether one trend in time fits all recordings, so that holding some of them out would not help."""
    trend = next(nuisance for nuisance in every if (nuisance.kind, nuisance.rule) == ("time", "trend"))
    tests = [sides.test for sides in splits.folds]
    windows = sum(tests[1:], tests[0])
    score = Baseline([(None, windows, windows)], splits.dataset).scorer(trend)(outcomes(splits.dataset))
    return score.is_large(trend)
