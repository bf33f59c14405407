"""Removing blinks and eye movements from a recording by independent component analysis."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from eeglight.core.errors import require
from eeglight.core.hashing import code_version, digest
from eeglight.io.source import Source, Wrapper

_COMPONENTS = 15
_FIT_HZ = 50  # samples a second that the unmixing is estimated from


class WithoutEyeArtefacts(Wrapper):
    """`source` without the components that MNE finds to correlate with its EOG channels. All channels share one rate.

    The unmixing is estimated from the `extent`, in seconds, without labels. Only that stretch is cleaned.
    """

    def __init__(self, source: Source, eog: Sequence[str], extent: tuple[float, float]) -> None:
        super().__init__(source)
        self.eog, self.extent = tuple(eog), extent

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        sfreq, signal = self.header().channels[0].sfreq, _cleaned(self)
        return [signal[channel, round(start_s * sfreq) : round(stop_s * sfreq)] for channel in channels]

    def signature(self) -> str:
        return digest(self.source.signature(), self.eog, self.extent, code_version(__name__))


@lru_cache(maxsize=1)
def _cleaned(wrapper: WithoutEyeArtefacts) -> np.ndarray:
    import mne

    header = wrapper.header()
    sfreq = header.channels[0].sfreq
    signal = np.array(wrapper.source.read(range(len(header.channels)), 0, header.duration_s), dtype=float)
    stretch = signal[:, round(wrapper.extent[0] * sfreq) : round(wrapper.extent[1] * sfreq)]
    require(np.isfinite(stretch).all(), f"{wrapper.files[0]} has missing samples, which ICA cannot take.")
    kinds = ["eog" if c.name in wrapper.eog else "eeg" if c.is_eeg else "misc" for c in header.channels]
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(stretch * 1e-6, mne.create_info(header.names, sfreq, kinds))
        joins = [start - wrapper.extent[0] for start, stop in wrapper.breaks() if start == stop]
        raw.set_annotations(mne.Annotations(joins, 0, "EDGE boundary"))  # MNE filters each side alone
        without_drift = raw.copy().filter(1, None)
        ica = mne.preprocessing.ICA(_COMPONENTS, random_state=0, max_iter=200)
        ica.fit(without_drift, decim=max(int(sfreq / _FIT_HZ), 1))
        stretch[:] = 1e6 * ica.apply(raw, exclude=ica.find_bads_eog(without_drift)[0]).get_data()
    return signal
