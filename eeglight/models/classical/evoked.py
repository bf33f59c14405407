"""Models of a response whose waveform is locked to the start of the window, such as the P300."""

import math

from eeglight.core.errors import require
from eeglight.models.base import Classical, register_model
from eeglight.models.checks import check_classes, check_settings, check_window, usable_bands
from eeglight.models.estimators.evoked import SampleRidge, XdawnRidge
from eeglight.signals.filter_bank import band_passed
from eeglight.signals.input_spec import Features, InputSpec

_BAND_HZ = (0.5, 20)
_SAMPLES_PER_CYCLE = 2.4


@register_model("xdawn")
def xdawn(signal: InputSpec, *, band: tuple[float, ...] = _BAND_HZ, filters: int = 4) -> Classical:
    """A linear model on xDAWN covariances between a window and each class's mean response, in tangent space.

    Args:
        band: The lower and the upper edge of the band-pass filter, in Hz.
        filters: The number of spatial filters for each class.
    """
    check_settings(filters=filters)
    check_classes(signal, "xdawn")
    return Classical(_waveforms(signal, band, "xdawn"), XdawnRidge(filters))


@register_model("evoked_lda")
def evoked_lda(signal: InputSpec, *, band: tuple[float, ...] = _BAND_HZ) -> Classical:
    """Linear discriminant analysis (LDA) with shrinkage, on the band-passed samples of every channel.

    Args:
        band: The lower and the upper edge of the band-pass filter, in Hz.
    """
    return Classical(_waveforms(signal, band, "evoked_lda"), SampleRidge())


def _waveforms(signal: InputSpec, band: tuple[float, ...], name: str) -> Features:
    check_window(signal, 8, name)
    require(len(band) == 2, f"model.band={list(band)} must be two frequencies in Hz, such as [0.5,20].")
    samples = max(8, math.ceil(_SAMPLES_PER_CYCLE * band[1] * signal.seconds))
    return Features(band_passed, {"bands": usable_bands(signal, band, "band"), "samples": samples}, kind="signal")
