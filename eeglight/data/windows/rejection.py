"""Dropping windows by their amplitude, for `preprocess.reject_uv`."""

from dataclasses import replace

import numpy as np

from eeglight.core.errors import listing, require
from eeglight.data.dataset import Dataset
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.readers import SignalReader

_VALUES_PER_BLOCK = 2**22


def is_rejected(microvolts: np.ndarray, limit_uv: float) -> np.ndarray:
    """Tell which windows `(..., channels, samples)` have a channel that spans more than the limit, peak to peak."""
    return np.ptp(microvolts, axis=-1).max(axis=-1) > limit_uv


def accepted(dataset: Dataset, windows: Windows) -> Windows:
    """Return the windows that are within the dataset's limit. Until the signal is prepared, all are."""
    if dataset.reject_uv is None or not len(windows) or not dataset.is_prepared:
        return windows
    read = SignalReader(replace(dataset, zscore=None))
    size = max(1, _VALUES_PER_BLOCK // (len(dataset.channels) * windows.length))
    blocks = (read(windows[first : first + size]) for first in range(0, len(windows), size))
    return windows[~np.concatenate([is_rejected(block, dataset.reject_uv) for block in blocks])]


def reject(dataset: Dataset, windows: Windows) -> tuple[Windows, dict[str, float], list[str]]:
    """Return the accepted windows, the share of each class that was dropped, and the notes that say so."""
    if dataset.reject_uv is None or not dataset.is_prepared:
        return windows, {}, []
    kept, setting = accepted(dataset, windows), f"preprocess.reject_uv={dataset.reject_uv:g}"
    before, after = (np.bincount(one.scored().label, minlength=len(dataset.classes)) for one in (windows, kept))
    shares = {name: float(1 - left / n) for name, n, left in zip(dataset.classes, before, after, strict=True) if n}
    emptied = [f"'{name}'" for name, share in shares.items() if share == 1]
    require(
        not emptied,
        f"{setting} drops every window of {listing(emptied)}. It is a limit from peak to peak, in microvolts. Raise "
        "it, or remove slow drifts with preprocess.highpass.",
    )
    dropped = listing((f"{share:.1%} of '{name}'" for name, share in shares.items()), 30)
    notes = [f"{setting} drops these shares of the windows: {dropped}. The scores describe the rest."]
    subjects = np.array(dataset.subjects)
    if len(lost := np.setdiff1d(subjects[windows.scored().recording], subjects[kept.scored().recording])):
        notes.append(f"{setting} leaves no window of {listing(lost)}.")
    return kept, shares, notes
