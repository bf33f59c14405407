"""Files of epochs, laid end to end with a join between each two."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.io.companions import usual_names
from eeglight.io.formats.matlab_structs import as_list, read_structs
from eeglight.io.hints import Hints
from eeglight.io.mne_raw import alarms_in, epoch_onsets, header_of, places_of, reading, to_microvolts
from eeglight.io.parsed import Parsed
from eeglight.io.source import Annotation, Epochs, Header, Tag

_PROBE_SAMPLES = 6


def parse_epochs(path: Path, hints: Hints) -> Parsed:
    """Read an EEGLAB, Curry or FIF file of epochs."""
    import mne

    suffix = path.suffix.lower()
    readers = {".set": mne.read_epochs_eeglab, ".fif": mne.read_epochs, ".gz": mne.read_epochs}
    with reading(path) as caught:
        epochs = readers.get(suffix, mne.io.read_raw_curry)(usual_names(path))
        signals = epochs.get_data() * to_microvolts(epochs.info)[:, None]
    names = {code: name for name, code in epochs.event_id.items()}
    texts = [names[code] for code in epochs.events[:, 2]]
    locking = _locking_events(path, epochs) if suffix == ".set" else {}
    tags = [Tag(text, locking.get(at) or text.split("/")[::-1]) for at, text in enumerate(texts)]
    header = header_of(epochs.info, signals.shape[0] * signals.shape[2], alarms_in(caught))
    onsets = epoch_onsets(epochs) if suffix in (".fif", ".gz") else None  # the others keep no original times
    return end_to_end(header, signals, tags, -float(epochs.tmin), onsets, places_of(epochs.info))


def end_to_end(
    header: Header,
    signals: np.ndarray,
    texts: Sequence[str],
    zero_s: float = 0.0,
    onsets: np.ndarray | None = None,
    places: dict[str, tuple[float, float, float]] | None = None,
) -> Parsed:
    """Lay epochs end to end.

    `signals` is `(epochs, channels, samples)` in microvolts. `onsets` are seconds in the original signal.
    """
    sfreq, samples = header.channels[0].sfreq, signals.shape[2]
    starts = (np.arange(len(signals)) * samples / sfreq).tolist()
    marks = [Annotation(start, samples / sfreq, text) for start, text in zip(starts, texts, strict=True)]
    eeg = [at for at, channel in enumerate(header.channels) if channel.is_eeg][:8]
    epochs = Epochs(samples / sfreq, zero_s, _chains(signals[:, eeg], onsets, samples / sfreq))
    return Parsed(header, list(np.concatenate(signals, axis=1)), marks, starts[1:], (), epochs, places or {})


def _chains(signals: np.ndarray, onsets: np.ndarray | None, length_s: float) -> tuple[int, ...]:
    """Number the runs of epochs in which each overlaps the one before, by their times or by their samples."""
    if onsets is not None:
        order = np.argsort(onsets, kind="stable")
        apart = np.diff(onsets[order]) >= length_s - 1e-6
        return tuple(np.append(0, np.cumsum(apart))[np.argsort(order)].tolist())
    slopes = np.diff(signals, axis=2)  # a baseline correction leaves them as they were
    apart = np.array([not _starts_within(slopes[at + 1], slopes[at]) for at in range(len(slopes) - 1)], bool)
    return tuple(np.append(0, np.cumsum(apart)).tolist())


def _starts_within(later: np.ndarray, earlier: np.ndarray) -> bool:
    probe = later[:, :_PROBE_SAMPLES]
    if probe.shape[1] < _PROBE_SAMPLES or not probe.any():
        return False
    runs = np.lib.stride_tricks.sliding_window_view(earlier, _PROBE_SAMPLES, axis=1)
    return bool((abs(runs - probe[:, None]).max(axis=(0, 2)) < 0.01 * abs(probe).mean()).any())


def _locking_events(path: Path, epochs: Any) -> dict[int, list[str]]:
    """Return the events at each epoch's time 0. MNE names an epoch after all its events, even those of other trials."""
    content = read_structs(path)
    events = content.get("EEG", content).get("event")
    found: dict[int, list[str]] = {}
    if isinstance(events, dict) and {"type", "latency"} <= events.keys():
        zero = -epochs.tmin * epochs.info["sfreq"]
        for kind, latency in zip(as_list(events["type"]), as_list(events["latency"]), strict=True):
            at = round((float(latency) - 1 - zero) / len(epochs.times))
            if abs(float(latency) - 1 - zero - at * len(epochs.times)) <= 1:
                found.setdefault(at, []).append(str(kind).removesuffix(".0"))
    return found
