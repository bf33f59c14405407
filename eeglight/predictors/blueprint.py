"""The description from which a predictor is built."""

from dataclasses import dataclass

from eeglight.core.registry import Choice
from eeglight.signals.input_spec import InputSpec


@dataclass(frozen=True)
class Blueprint:
    """All that is needed to build a predictor, before it has learned anything. `model.json` holds it.

    Attributes:
        signal: The windows that it takes. Its channels may be only some of the dataset's.
        interpolates: Whether flat channels are rebuilt from their neighbours first.
    """

    model: Choice
    signal: InputSpec
    front: Choice | None = None
    transforms: tuple[Choice, ...] = ()
    interpolates: bool = False
