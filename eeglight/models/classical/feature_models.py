"""A linear model or boosted trees on many features of each window."""

from eeglight.core.errors import require
from eeglight.models.base import Classical, register_model
from eeglight.models.checks import check_settings, check_window
from eeglight.models.estimators.ridge import GroupedRidge
from eeglight.models.estimators.trees import BinnedTrees
from eeglight.models.in_context import InContext
from eeglight.signals.channels import derive
from eeglight.signals.descriptors import MIN_SAMPLES
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.signals.montages import double_banana
from eeglight.signals.random_kernels import TAPS, kernel_features
from eeglight.signals.rich_features import pooled_features, rich_features


@register_model("feature_linear")
def feature_linear(signal: InputSpec, *, context: int = 0, pooled: bool = False) -> Classical:
    """A linear model on the spectrum, aperiodic slope, complexity and coupling of each channel.

    Args:
        context: Also use the features of this many neighbouring windows on each side, as in sleep staging.
        pooled: Keep only the least, the median and the most of each feature over the bipolar pairs, as for seizures.
    """
    check_window(signal, MIN_SAMPLES, "feature_linear")
    return _on_rich_features(signal, GroupedRidge(), context, pooled)


@register_model("feature_trees")
def feature_trees(signal: InputSpec, *, trees: int = 100, context: int = 0, pooled: bool = False) -> Classical:
    """Boosted trees on the spectrum, aperiodic slope, complexity and coupling of each channel.

    Args:
        trees: The number of boosting rounds.
        context: Also use the features of this many neighbouring windows on each side, as in sleep staging.
        pooled: Keep only the least, the median and the most of each feature over the bipolar pairs, as for seizures.
    """
    check_settings(trees=trees)
    check_window(signal, MIN_SAMPLES, "feature_trees")
    return _on_rich_features(signal, BinnedTrees(trees), context, pooled)


@register_model("minirocket")
def minirocket(signal: InputSpec, *, dilations: int = 6) -> Classical:
    """A linear model on the responses of random convolution kernels, as in MiniRocket.

    Args:
        dilations: How many time scales the kernels are stretched to.
    """
    check_settings(dilations=dilations)
    check_window(signal, 2 * TAPS, "minirocket")
    return Classical(Features(kernel_features, {"dilations": dilations}), GroupedRidge())


def _on_rich_features(
    signal: InputSpec, estimator: GroupedRidge | BinnedTrees, context: int, pooled: bool
) -> Classical:
    require(0 <= context <= 64, f"model.context={context} counts windows on each side, and must be from 0 to 64.")
    features = Features(rich_features)
    if pooled:
        pairs = double_banana(signal.channels)[0]
        features = Features(pooled_features, {"derivations": [derive(pair, signal.channels) for pair in pairs]})
    return InContext(features, estimator, context) if context else Classical(features, estimator)
