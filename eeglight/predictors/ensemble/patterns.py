"""What a model responds to, as the correlation of its output with spectra and waveforms (Haufe et al. 2014).

A model's weights cannot be read in this way: a large one may only cancel noise. These patterns can, for any model.
"""

from typing import Any

import numpy as np

from eeglight.data.windows.cutting import Windows
from eeglight.predictors.fold_context import FoldContext
from eeglight.signals.filter_bank import band_passed
from eeglight.signals.input_spec import InputSpec
from eeglight.signals.spectra import power_spectrum

_MOST_WINDOWS = 1024
_WINDOWS_PER_BLOCK = 64
_MOST_CLASSES = 6
_MOST_STEPS = 96
_HIGHEST_HZ = 45
_EVOKED_HZ = (0.5, 20)
_CLIP = 3


def patterns(
    fold: FoldContext, signal: InputSpec, windows: Windows, evidence: np.ndarray, with_waveforms: bool
) -> dict[str, Any]:
    """Return the patterns as plain lists `(classes, channels, steps)`.

    They are computed from held-out `windows`, and from a model's `evidence` for each class.
    """
    rows = np.arange(0, len(windows), -(-len(windows) // _MOST_WINDOWS))
    positive = 1 if fold.dataset.positive is None else fold.dataset.positive
    shown = [positive] if signal.n_classes == 2 else list(range(min(signal.n_classes, _MOST_CLASSES)))
    read, steps = fold.source.reader(signal.channels), min(signal.samples, _MOST_STEPS)
    spectra, waveforms = [], []
    for block in np.array_split(rows, -(-len(rows) // _WINDOWS_PER_BLOCK)):
        values = read(windows[block])
        hz, density = power_spectrum(values, signal.sfreq)
        used = (hz > 0) & (hz <= _HIGHEST_HZ)
        spectra.append(np.log(density[..., used] + 1e-10))
        waveforms.append(band_passed(values, signal.sfreq, [_EVOKED_HZ], steps)[:, 0])
    found = {"classes": [signal.classes[number] for number in shown], "channels": list(signal.channels)}
    found |= {"hz": hz[used].tolist(), "spectra": _correlations(evidence[rows][:, shown], np.concatenate(spectra))}
    if with_waveforms:
        found["seconds"] = ((np.arange(steps) + 0.5) * signal.seconds / steps).round(4).tolist()
        found["waveforms"] = _correlations(evidence[rows][:, shown], np.concatenate(waveforms))
    return found


def _correlations(evidence: np.ndarray, values: np.ndarray) -> list[Any]:
    return (np.tensordot(_scores(evidence), _scores(values), (0, 0)) / len(values)).round(3).tolist()


def _scores(values: np.ndarray) -> np.ndarray:
    """Return z-scores on which an artefact has little effect."""

    def standard(raw: np.ndarray) -> np.ndarray:
        return (raw - raw.mean(axis=0)) / (raw.std(axis=0) + 1e-9)

    return standard(standard(values.astype(float)).clip(-_CLIP, _CLIP))
