"""Covariances between channels, band by band: the methods that win on motor imagery and most resting EEG."""

from eeglight.core.errors import require
from eeglight.models.base import Classical, register_model
from eeglight.models.checks import check_settings, check_window, usable_bands
from eeglight.models.estimators.covariances import CspRidge, TangentRidge
from eeglight.signals.filter_bank import band_covariances
from eeglight.signals.input_spec import Features, InputSpec

_EDGES_HZ = (1, 4, 8, 13, 20, 30, 45)


@register_model("tangent_space")
def tangent_space(signal: InputSpec, *, edges: tuple[float, ...] = _EDGES_HZ, components: int = 24) -> Classical:
    """A linear model on the covariance matrix of each frequency band, mapped to tangent space.

    Args:
        edges: The borders of neighbouring frequency bands, in Hz.
        components: With more channels than this, they are first reduced to this many components.
    """
    check_settings(components=components)
    return Classical(_covariances(signal, edges, "tangent_space"), TangentRidge(components))


@register_model("csp_lda")
def csp_lda(signal: InputSpec, *, edges: tuple[float, ...] = _EDGES_HZ, filters: int = 6) -> Classical:
    """Linear discriminant analysis (LDA) with shrinkage, on the common spatial patterns of each band.

    Args:
        edges: The borders of neighbouring frequency bands, in Hz.
        filters: The number of spatial filters for each band. With more than two classes, the classes share them.
    """
    check_settings(filters=filters)
    require(
        signal.n_channels > 1, "model=csp_lda weighs channels against each other. Use model=feature_linear for one."
    )
    return Classical(_covariances(signal, edges, "csp_lda"), CspRidge(filters))


def _covariances(signal: InputSpec, edges: tuple[float, ...], name: str) -> Features:
    check_window(signal, 8, name)
    return Features(band_covariances, {"bands": usable_bands(signal, edges)}, kind="covariances")
