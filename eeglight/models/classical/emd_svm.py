"""The SVM baseline of Zhou 2025, section 4.4.2.2, which names neither its features nor its kernel."""

from sklearn.svm import SVC

from eeglight.core.errors import require
from eeglight.models.base import Classical, register_model
from eeglight.models.checks import check_window
from eeglight.signals.emd import mode_features
from eeglight.signals.input_spec import Features, InputSpec


@register_model("emd_svm")
def emd_svm(signal: InputSpec, *, modes: int = 4, c: float = 1.0) -> Classical:
    """A radial-basis support vector machine on statistics of each channel's empirical modes.

    Args:
        modes: How many empirical modes are taken from each channel.
    """
    require(1 <= modes <= 16, f"model.modes={modes} must be between 1 and 16.")
    require(c > 0, f"model.c={c} must be above 0.")
    check_window(signal, 4, "emd_svm")
    return Classical(Features(mode_features, {"modes": modes}), SVC(C=c))
