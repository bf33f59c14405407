"""The `train` section of a config."""

from dataclasses import dataclass
from typing import Literal

from eeglight.core.errors import require
from eeglight.transforms.augment_settings import check_augment


@dataclass(frozen=True, kw_only=True)
class TrainSettings:
    max_epochs: int = 30
    """The most passes over the training windows."""
    max_steps: int | None = None
    """Stop after the epoch that reaches this many steps, if that comes before `max_epochs`. A step is one batch."""
    batch_size: int = 64
    """The number of windows in a step, over all devices together. For a sequence model it counts runs of windows."""
    optimizer: Literal["adam", "adamw"] = "adam"
    """The optimizer. `adamw` applies the weight decay separately from the gradient."""
    lr: float = 1e-3
    """The learning rate."""
    warmup_steps: int = 0
    """Raise the learning rate linearly from near 0 over this many steps."""
    schedule: Literal["constant", "cosine"] = "constant"
    """After the warm-up, `cosine` lowers the rate along half a cosine, to 0 at the end of the last epoch."""
    weight_decay: float = 0.0
    """How strongly the weights are pulled towards 0."""
    label_smoothing: float = 0.0
    """The share of each label that the loss spreads over all classes."""
    clip_norm: float | None = None
    """Shorten any gradient whose norm is above this."""
    balance: Literal["resample", "weights"] | None = None
    """Balance the classes. `resample` draws equally many of each in every epoch, and `weights` weights the loss."""
    scaler: Literal["channel", "global"] | None = "channel"
    """Standardise the input with the statistics of the training data, for each channel (or feature) or over all."""
    monitor: Literal["loss", "accuracy", "balanced_accuracy"] = "loss"
    """The validation score that picks the epoch to keep."""
    patience: int | None = 10
    """Stop after this many epochs without a better validation score."""
    patience_steps: int = 0
    """Where epochs are short, lengthen `patience` to this many steps, and `lr_patience` in proportion."""
    min_steps: int = 0
    """Do not stop early or lower the rate before this many steps, or during the warm-up."""
    average_best: int = 1
    """Average the weights of this many best epochs."""
    lr_decay: float | None = None
    """Multiply the rate by this after `lr_patience` epochs without a better validation loss."""
    lr_patience: int = 5
    """How many epochs without a better validation loss `lr_decay` waits for."""
    min_lr: float = 0.0
    """`lr_decay` does not lower the rate below this."""
    augment: dict[str, float] | None = None
    """Disturbances for the training side, each with its worst severity in the units of `eeglight stress`."""
    adversarial: float | None = None
    """Attack half of each batch, moving every sample by at most this many microvolts."""
    adversarial_steps: int = 1
    """The number of gradient steps in an attack. One step is the fast gradient sign method (FGSM), and more are
    projected gradient descent (PGD).
    """
    interpolate: bool = False
    """Rebuild flat channels from their neighbours, in training and whenever the model is used."""
    threads: int = 1
    """The number of CPU threads of one fit. The same seed gives the same numbers if this number is the same."""
    precision: Literal["32-true", "bf16-mixed", "16-mixed"] = "32-true"
    """The number format of training. The mixed ones are meant for GPUs."""
    devices: int = 1
    """The number of devices on each node that share one fit, through PyTorch's distributed data parallel (DDP)."""
    nodes: int = 1
    """The number of machines that share one fit through DDP."""
    checkpoint_s: float = 60.0
    """Save a checkpoint to resume from at the first end of an epoch after this many seconds."""

    def __post_init__(self) -> None:
        counts = (
            "max_epochs",
            "max_steps",
            "batch_size",
            "patience",
            "average_best",
            "adversarial_steps",
            "threads",
            "devices",
            "nodes",
        )
        for key in (*counts, "lr", "clip_norm"):
            value = getattr(self, key)
            require(value is None or value > 0, f"train.{key}={value} must be above 0.")
        steps = ("warmup_steps", "patience_steps", "min_steps")
        for key in (*steps, "weight_decay", "lr_patience", "min_lr", "checkpoint_s"):
            require(getattr(self, key) >= 0, f"train.{key}={getattr(self, key)} cannot be negative.")
        require(0 <= self.label_smoothing < 1, f"train.label_smoothing={self.label_smoothing} must be in [0, 1).")
        require(
            self.lr_decay is None or 0 < self.lr_decay < 1,
            f"train.lr_decay={self.lr_decay} must be in (0, 1).",
        )
        require((self.adversarial or 0) >= 0, f"train.adversarial={self.adversarial} cannot be negative.")
        check_augment(self.augment)

    @property
    def world_size(self) -> int:
        return self.devices * self.nodes
