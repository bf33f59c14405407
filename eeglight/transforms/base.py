"""What a transform is."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from eeglight.core.errors import NotApplicable, require
from eeglight.core.registry import Choice, Factory, Registry
from eeglight.signals.input_spec import Features, InputSpec

if TYPE_CHECKING:
    from torch import Tensor

    from eeglight.data.windows.cutting import Windows
    from eeglight.data.windows.readers import Reader

TRANSFORMS = Registry("transform", "eeglight.transforms.steps")

_MOST_VALUES = 2**25


def register_transform(name: str) -> Callable[[Factory], Factory]:
    """Register a subclass of `Transform` under a name that the list `transforms:` can then hold.

    Args:
        name: What experiments call the transform.

    Example:
        >>> @eeglight.register_transform("rectify")
        ... class Rectify(eeglight.Transform):
        ...     def transform(self, windows):
        ...         return np.abs(windows)
    """
    return TRANSFORMS.register(name)


def choose_transforms(written: Any) -> tuple[Choice, ...]:
    """Check the list `transforms:`, whose items are names, or mappings of `name` and settings."""
    items = written if isinstance(written, list | tuple) else [] if written is None else [written]
    choices = []
    for item in items:
        section = dict(item) if isinstance(item, Mapping) else {"name": item}
        require(
            "name" in section,
            f"In transforms, {item!r} has no name. Write a list, such as "
            f"'transforms=[whiten_channels, {{name: whiten_spectrum, order: 2}}]'.",
        )
        choices.append(TRANSFORMS.choose(section.pop("name"), section))
    return tuple(choices)


class Transform:
    """A step that is fitted on the training side of a fold, and is stored with the model.

    A subclass defines `fit` and `transform`. The keyword parameters of its `__init__` are its settings. `fit` keeps
    what it learns in attributes whose names end in an underscore, as scikit-learn does. Each must be an array or
    a number, because they are stored without a pickle.

    Args:
        signal: The description of the windows that this step is given.

    Attributes:
        output: The description of the windows that it returns. Set it in `__init__` if the step changes the
            channels, the rate or the number of samples.

    Example:
        >>> @eeglight.register_transform("clip")
        ... class Clip(eeglight.Transform):
        ...     def fit(self, windows, labels):
        ...         self.limit_ = np.quantile(np.abs(windows), 0.99)
        ...
        ...     def transform(self, windows):
        ...         return windows.clip(-self.limit_, self.limit_)
    """

    needs_signal: ClassVar[bool] = True
    """If false, it also works on features. At the end of the list it is then applied to the model's features."""

    def __init__(self, signal: InputSpec) -> None:
        self.output = signal

    def fit(self, windows: np.ndarray, labels: np.ndarray) -> None:
        """Learn from training windows `(n, channels, samples)` and their class numbers `(n,)`.

        For regression, the classes are 0 for the lower half of the values, and 1 for the higher half. A training side
        of more than 128 MB is reduced to evenly spaced windows.
        """

    def transform(self, windows: np.ndarray) -> np.ndarray:
        """Return the transformed windows, each on its own. It may write over `windows`."""
        raise NotImplementedError

    def transform_tensor(self, windows: "Tensor") -> "Tensor":
        """Do the same with torch. This is optional: only gradients, attacks and ONNX files need it."""
        raise NotApplicable(f"The transform {type(self).__name__} has no `transform_tensor`, so it has no gradients.")

    def fit_reader(self, read: "Reader", train: "Windows", features: Features | None) -> None:
        """Call `fit` with as many training windows as fit in memory. `features` are what `read` gives, if any."""
        most = max(1, _MOST_VALUES // read(train[:1]).size)
        sample = train[:: -(-len(train) // most)]
        self.fit(read(sample), sample.label)

    def learned(self) -> dict[str, np.ndarray]:
        return {name: np.asarray(value) for name, value in vars(self).items() if name.endswith("_") and name[0] != "_"}
