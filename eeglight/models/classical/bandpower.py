"""The quick baseline that every network should beat."""

from typing import Literal

from eeglight.models.base import Classical, register_model
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.signals.spectra import log_band_powers


@register_model("bandpower")
def bandpower(signal: InputSpec, *, classifier: Literal["trees", "logistic"] = "trees") -> Classical:
    """Gradient-boosted trees or logistic regression on five log band powers of each channel.

    Args:
        classifier: What learns from the band powers.
    """
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.linear_model import LogisticRegression

    if classifier == "logistic":
        return Classical(Features(log_band_powers), LogisticRegression(max_iter=1000))
    # scikit-learn's early stopping would validate on shuffled windows, and its leaves of 20 could not split
    # the few dozen windows of one patient's fold.
    trees = HistGradientBoostingClassifier(early_stopping=False, min_samples_leaf=5, max_leaf_nodes=15, max_bins=63)
    return Classical(Features(log_band_powers), trees)
