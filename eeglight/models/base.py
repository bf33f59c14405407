"""What a model is.

A model is built as `Model(signal, **settings)`. It is a `Classical`, or an `nn.Module` that maps scaled windows
`(batch, channels, samples)` to logits `(batch, classes)`. `Traits` lists what else a network may declare.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from eeglight.core.registry import Factory, Registry
from eeglight.signals.input_spec import Features

if TYPE_CHECKING:
    from torch import Tensor

MODELS = Registry("model", "eeglight.models.networks", "eeglight.models.classical")
FRONTS = Registry("front", "eeglight.models.fronts")


def register_model(name: str) -> Callable[[Factory], Factory]:
    """Register a class or function `(signal, *, settings...)` that builds a model, as `model=name`.

    The class or function is given an `InputSpec`. It builds a `Classical`, or a `torch.nn.Module` that maps scaled
    windows `(batch, channels, samples)` to logits `(batch, classes)`. Its other parameters become settings.

    Args:
        name: What experiments call the model.

    Example:
        >>> @eeglight.register_model("linear")
        ... def linear(signal, *, bias=True):
        ...     inputs = signal.n_channels * signal.samples
        ...     return nn.Sequential(nn.Flatten(), nn.Linear(inputs, signal.n_classes, bias))
    """
    return MODELS.register(name)


def register_front(name: str) -> Callable[[Factory], Factory]:
    """Register a layer that keeps the shape `(batch, channels, samples)` and goes before any network."""
    return FRONTS.register(name)


@dataclass
class Classical:
    """A scikit-learn estimator and the features that it takes. A registered model may return one.

    Args:
        features: What is computed from each window. With None, the estimator gets the scaled signal,
            `(n, channels, samples)`.
        estimator: An unfitted estimator. Its `random_state`s are set from the fit's seed. Its `fit` is given
            `groups`, the split unit of each window, and `sample_weight`, where it takes them. For
            `objective=regression`, give a regressor. A common classifier is replaced by the regressor of its kind.

    Example:
        >>> @eeglight.register_model("variance_lda")
        ... def variance_lda(signal):
        ...     return eeglight.Classical(eeglight.Features(log_variance), LinearDiscriminantAnalysis())
    """

    features: Features | None
    estimator: Any


@dataclass(frozen=True)
class View:
    """An inner stage of a network for a batch of windows.

    | kind | values | drawn as |
    |---|---|---|
    | `embedding` | `(batch, width)` | a scatter of the windows in two dimensions |
    | `channels` | `(batch, channels)` | a scalp map |
    | `graph` | `(batch, nodes, nodes)` | a matrix, and edges on the scalp where the nodes are the channels |
    | `time` | `(batch, steps)` | a curve over the window |

    `nodes` names a graph's nodes where they are not the channels. Graphs or embeddings that are named `by_slice/1`,
    `by_slice/2` and so on are a series, and are drawn small in one figure.

    Example:
        >>> class Net(nn.Module):
        ...     def views(self, windows):
        ...         return {"power": eeglight.View("channels", windows.square().mean(-1))}
    """

    kind: Literal["embedding", "channels", "graph", "time"]
    values: "Tensor"
    nodes: tuple[str, ...] | None = None
