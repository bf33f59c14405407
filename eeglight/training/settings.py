"""The `train` section of a config."""

from dataclasses import dataclass
from typing import Any, Literal

from eeglight.core.components import name_of, tidy
from eeglight.core.errors import require
from eeglight.scoring.further_metrics import metric_named, tells_its_direction
from eeglight.transforms.augment_settings import check_augment

# The classes of torch and Lightning that a config may name. None of them reads a file or opens a connection.
OPTIMIZERS = (
    *("Adam", "AdamW", "SGD", "RMSprop", "Adagrad", "Adadelta", "Adamax", "NAdam", "RAdam", "ASGD", "Rprop"),
    *("Adafactor", "LBFGS"),
)
OWN_SCHEDULES = ("constant", "cosine")
SCHEDULERS = (
    *("OneCycleLR", "CyclicLR", "CosineAnnealingLR", "CosineAnnealingWarmRestarts", "StepLR", "MultiStepLR"),
    *("ExponentialLR", "LinearLR", "PolynomialLR", "ReduceLROnPlateau"),
)
LOSSES = {
    **dict.fromkeys(("focal", "CrossEntropyLoss", "MultiMarginLoss"), "classification"),
    **dict.fromkeys(("MSELoss", "L1Loss", "HuberLoss", "SmoothL1Loss"), "regression"),
}
CALLBACKS = (
    *("EarlyStopping", "ModelCheckpoint", "LearningRateMonitor", "DeviceStatsMonitor", "Timer"),
    *("GradientAccumulationScheduler", "StochasticWeightAveraging", "EMAWeightAveraging"),
)
LOGGERS = ("CSVLogger", "TensorBoardLogger")


@dataclass(frozen=True, kw_only=True)
class TrainSettings:
    max_epochs: int = 30
    """The most passes over the training windows."""
    max_steps: int | None = None
    """Stop after the epoch that reaches this many steps, if that comes before `max_epochs`. A step is one update of
    the weights.
    """
    batch_size: int = 64
    """The number of windows in a batch, over all devices together. For a sequence model it counts runs of windows."""
    accumulate_grad_batches: int = 1
    """Add up the gradients of this many batches for each step."""
    loss: Any = None
    """Another training loss than cross-entropy or squared error, such as `focal`, `{name: focal, gamma: 1}` or
    `HuberLoss`.
    """
    optimizer: Any = "adam"
    """One of torch's optimisers, such as `adamw` or `{name: sgd, momentum: 0.9}`."""
    lr: float = 1e-3
    """The learning rate."""
    warmup_steps: int = 0
    """Raise the learning rate linearly from near 0 over this many steps."""
    schedule: Any = "constant"
    """After the warm-up, `cosine` lowers the rate along half a cosine, to 0 at the end of the last epoch. Or name one
    of torch's schedulers, such as `OneCycleLR` or `{name: StepLR, step_size: 10}`.
    """
    weight_decay: float = 0.0
    """How strongly the weights are pulled towards 0."""
    label_smoothing: float = 0.0
    """The share of each label that the loss spreads over all classes."""
    clip_norm: float | None = None
    """Shorten any gradient whose norm is above this."""
    balance: Literal["resample", "weights"] | None = None
    """Balance the classes. `resample` draws equally many of each in every epoch, and `weights` weights the loss. A
    model that reads a sequence of windows balances by weights in both cases."""
    scaler: Literal["channel", "global"] | None = "channel"
    """Standardise the input, for each channel (or feature) or over all. The statistics come from up to 8,192 training
    windows."""
    monitor: str | None = "loss"
    """The score that picks the epoch to keep: a validation metric such as `balanced_accuracy` or `mcc`, or a name that
    your module logs. With null, training runs to its end, and the last epoch is kept.
    """
    monitor_mode: Literal["min", "max"] | None = None
    """Whether a lower or a higher `monitor` is better. It is needed only where the name does not tell."""
    patience: int | None = 10
    """Stop after this many epochs without a better validation score."""
    patience_steps: int = 0
    """Where epochs are short, lengthen `patience` to this many steps, and `lr_patience` in proportion. This helps on
    small corpora."""
    min_steps: int = 0
    """Do not stop early or lower the rate before this many steps, or during the warm-up. `max_epochs` still ends the
    fit."""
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
    callbacks: Any = ()
    """A list of Lightning's callbacks, such as `[LearningRateMonitor, {name: ModelCheckpoint, save_top_k: -1}]`."""
    logger: Any = None
    """A Lightning logger for each fit, `csv` or `tensorboard`, or a list of them. It writes into the fit's folder."""

    def __post_init__(self) -> None:
        self._tidy_names()
        counts = (
            "max_epochs",
            "max_steps",
            "batch_size",
            "accumulate_grad_batches",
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
        require(
            name_of(self.schedule) in OWN_SCHEDULES or not (self.warmup_steps or self.lr_decay),
            f"train.schedule={name_of(self.schedule)} alone sets the rate. Set train.warmup_steps=0 and "
            f"train.lr_decay=null, or train.schedule=cosine.",
        )
        require(
            self.monitor is None or self.monitor_mode or tells_its_direction(self.monitor),
            f"train.monitor={self.monitor} does not tell whether lower or higher is better. If it is spelled "
            f"rightly, add train.monitor_mode=min or train.monitor_mode=max.",
        )
        require(
            self.monitor or (self.average_best == 1 and not self.monitor_mode),
            "train.monitor=null compares no epochs. Set train.average_best=1 and train.monitor_mode=null.",
        )

    def _tidy_names(self) -> None:
        def each(key: str, known: tuple[str, ...]) -> tuple[Any, ...]:
            given = getattr(self, key)
            listed = given if isinstance(given, list | tuple) else () if given is None else (given,)
            return tuple(tidy(one, f"train.{key}", known) for one in listed)

        loggers = each("logger", LOGGERS)
        tidied = {
            "optimizer": tidy(self.optimizer, "train.optimizer", map(str.lower, OPTIMIZERS)),
            "schedule": tidy(self.schedule, "train.schedule", (*SCHEDULERS, *OWN_SCHEDULES)),
            "loss": None if self.loss is None else tidy(self.loss, "train.loss", LOSSES),
            "callbacks": each("callbacks", CALLBACKS),
            "logger": loggers or None,
            "monitor": self.monitor and metric_named(self.monitor),
        }
        for key, value in tidied.items():
            object.__setattr__(self, key, value)

    @property
    def world_size(self) -> int:
        return self.devices * self.nodes
