"""What a model is.

A model is built as `Model(signal, **settings)`. It is a `Classical`, or an `nn.Module` that maps scaled windows
`(batch, channels, samples)` to logits `(batch, classes)`. A network may also have:

- `features`, a `Features`: its input is then `(batch, *feature shape)`.
- `sequence`, an int: its input is then a run of that many consecutive windows, `(batch, sequence, ...)`, and it
  returns logits for each, `(batch, sequence, classes)`.
- `extra_loss()`: a scalar from the latest forward pass, which is added to the training loss.
- `constrain()`: called without gradients after each optimiser step, for max-norm limits.
- `views(inputs)`: its inner stages as named `View`s, for reports to draw.
- `cam_layer`: the name of the submodule whose output `(batch, maps, ..., time)` Grad-CAM should weigh.
- `spatial_layer`: the name of a linear first stage that turns the channels into `(batch, maps, time)`. Heat maps are
  traced back through it.
- `whole_subjects`, if true: it normalises over its batch in eval mode too, so each subject is scored as one batch.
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
    """Register a class or function `(signal, *, settings...)` that builds a model, as `model=name`."""
    return MODELS.register(name)


def register_front(name: str) -> Callable[[Factory], Factory]:
    """Register a layer that keeps the shape `(batch, channels, samples)` and goes before any network."""
    return FRONTS.register(name)


@dataclass
class Classical:
    """Features, flattened, into a scikit-learn classifier.

    Its `random_state`s are set from the fit's seed. Its `fit` is given `groups`, the split unit of each window,
    and `sample_weight` where it takes them. A fitted one is stored with skops.
    """

    features: Features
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

    `nodes` names a graph's nodes where they are not the channels.
    """

    kind: Literal["embedding", "channels", "graph", "time"]
    values: "Tensor"
    nodes: tuple[str, ...] | None = None
