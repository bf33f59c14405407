"""The units that folds are drawn over, and the label-shuffling control."""

import numpy as np

from eeglight.data.dataset import UNSCORED, Dataset, number
from eeglight.data.splitting.relabelling import relabel


def find_units(dataset: Dataset, unit: str) -> np.ndarray:
    """Return the unit of each span. Units that hold duplicate recordings or overlap in signal become one."""
    units = dataset.unit_ids(unit)
    spans = dataset.spans
    start, stop = (dataset.timeline(spans.recording, edge) for edge in (spans.start, spans.stop))
    order = np.argsort(start, kind="stable")
    signal = dataset.signal_ids()[spans.recording[order]]
    if unit == "trial":
        joined = start[order][1:] + dataset.slack < np.maximum.accumulate(stop[order])[:-1]
    else:
        joined = signal[1:] == signal[:-1]

    leader = list(range(units.max(initial=0) + 1))

    def find(member: int) -> int:
        while leader[member] != member:
            leader[member] = leader[leader[member]]
            member = leader[member]
        return member

    for one, other in zip(units[order][:-1][joined], units[order][1:][joined], strict=True):
        leader[find(other)] = find(one)
    return number(find(member) for member in units.tolist())


def shuffle_labels(dataset: Dataset, units: np.ndarray, rng: np.random.Generator) -> Dataset:
    """Shuffle the labels between units. If units hold several classes, shuffle them between the spans of each unit."""
    targets, givers = dataset.spans.target, np.arange(len(units))
    scored = np.flatnonzero(dataset.spans.label != UNSCORED)
    scored = scored[np.argsort(units[scored], kind="stable")]
    members = np.split(scored, np.flatnonzero(np.diff(units[scored])) + 1)
    pure = [spans for spans in members if len(set(targets[spans])) == 1]
    for spans, giver in zip(pure, rng.permutation([spans[0] for spans in pure]), strict=True):
        givers[spans] = giver
    for spans in members:
        givers[spans] = rng.permutation(givers[spans])
    return relabel(dataset, givers)
