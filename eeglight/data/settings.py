"""The `preprocess`, `window` and `split` sections of a config."""

from dataclasses import dataclass
from typing import Literal

from eeglight.core.errors import require

MAX_CHANNELS = 1024


@dataclass(frozen=True, kw_only=True)
class PreprocessSettings:
    channels: tuple[str, ...] | None = None
    """Names to use, in this order. By default the corpus's own choice, else the EEG channels that all share."""
    missing: Literal["skip", "error"] = "skip"
    """What to do with a recording that lacks one of them. Skipped recordings are reported."""
    reference: str | None = None
    """`average`, or a channel to subtract from the others."""
    highpass: float | None = None
    """Hz."""
    lowpass: float | None = None
    """Hz."""
    order: int = 4
    """Of the Butterworth filter, which runs forwards and backwards."""
    notch: float | None = None
    """Mains frequency to remove, in Hz."""
    sfreq: float | None = None
    """Rate to resample to, in Hz. By default the lowest among the channels used."""
    zscore: Literal["subject", "recording"] | None = None
    """Standardise each channel over a whole subject or recording. It uses no labels, but sees test signal."""

    def __post_init__(self) -> None:
        for key in ("highpass", "lowpass", "notch", "sfreq"):
            value = getattr(self, key)
            require(value is None or 0 < value <= 1e5, f"preprocess.{key}={value} must be above 0 Hz, or null.")
        if self.highpass and self.lowpass:
            message = f"preprocess.highpass={self.highpass} must be below preprocess.lowpass={self.lowpass}."
            require(self.highpass < self.lowpass, message)
        require(1 <= self.order <= 16, f"preprocess.order={self.order} must be between 1 and 16.")
        if self.channels is not None:
            count = len(self.channels)
            require(
                1 <= count <= MAX_CHANNELS,
                f"preprocess.channels has {count} names; give 1 to {MAX_CHANNELS}.",
            )


@dataclass(frozen=True, kw_only=True)
class WindowSettings:
    seconds: float = 2.0
    """The length of a window. No window crosses the end of a labelled span, or a gap."""
    overlap: float = 0.0
    """The share of a window that the next one repeats."""
    positive_overlap: float | None = None
    """The overlap for the positive class, where it differs."""
    negative_ratio: float | None = None
    """Keep at most this many windows of the other classes per positive one, drawn within each side."""

    def __post_init__(self) -> None:
        require(0 < self.seconds <= 86_400, f"window.seconds={self.seconds} must be above 0, and at most a day.")
        for key in ("overlap", "positive_overlap"):
            value = getattr(self, key) or 0
            require(0 <= value < 1, f"window.{key}={value} is a share of the window: at least 0, and below 1.")
        ratio = self.negative_ratio
        require(ratio is None or ratio > 0, f"window.negative_ratio={ratio} must be above 0, or null.")


@dataclass(frozen=True, kw_only=True)
class SplitSettings:
    unit: Literal["subject", "recording", "trial", "window"] = "subject"
    """What is held out whole."""
    folds: int | Literal["loo"] = 5
    """`loo` leaves one unit out at a time."""
    per_subject: bool = False
    """Cross-validate within each subject, with a model for each."""
    val_fraction: float = 0.2
    """The share of the training side's units that validates."""
    holdout: float | None = None
    """Set this share of the units aside as every fold's test side; the folds then rotate the validation side."""
    official: bool = False
    """As `holdout`, with the corpus's own partition."""
    contiguous: bool = False
    """Folds are blocks of neighbouring units rather than random draws."""
    matched: bool = True
    """Hold out the classes of a recording or person together, where holding them out apart would bias the score."""
    find_copies: bool = True
    """Also keep a recording on one side with its cropped, resampled or rescaled copies, not only with exact ones."""
    allow_leakage: bool = False
    """Needed for `unit=window`."""
    shuffle_labels: bool = False
    """Permute the labels: a control that should score at chance."""
    permutation: int = 0
    """With `shuffle_labels`, 1 or more picks one of the relabellings that `permutations` runs."""
    seed: int | None = None
    """Seeds the folds. By default the experiment's seed."""

    def __post_init__(self) -> None:
        require(
            self.unit != "window" or self.allow_leakage,
            "split.unit=window uses windows of one recording both for training and for testing, which inflates "
            "scores. To measure that inflation, add split.allow_leakage=true; every output is then stamped LEAKY.",
        )
        require(self.folds == "loo" or self.folds >= 2, f"split.folds={self.folds} must be 2 or more, or loo.")
        require(
            (self.unit, self.folds) != ("window", "loo"),
            "split.folds=loo with split.unit=window would train once per window. Give a number of folds.",
        )
        require(
            not (self.per_subject and self.unit == "subject"),
            "split.per_subject=true splits within each subject, so split.unit cannot be subject. "
            "Set split.unit=trial or recording, or split.per_subject=false.",
        )
        require(0 <= self.val_fraction < 1, f"split.val_fraction={self.val_fraction} must be from 0 to below 1.")
        require(
            self.permutation == 0 or (self.permutation > 0 and self.shuffle_labels),
            f"split.permutation={self.permutation} must be 0, or above 0 with split.shuffle_labels=true. "
            "For a permutation test, use --permutations N.",
        )
        require(self.holdout is None or 0 < self.holdout < 1, f"split.holdout={self.holdout} must be in (0, 1).")


@dataclass(frozen=True, kw_only=True)
class AdaptSettings:
    mode: Literal["unlabelled", "calibration"] | None = None
    """Align each person on all of their own signal, or on its first `seconds` only. Outputs are stamped ADAPTED."""
    seconds: float = 60
    """For `calibration`: the length of the first part, which is never scored."""
    labels: bool = False
    """For `calibration`: also use the labels of the first part."""
    per: Literal["subject", "session"] = "subject"
    """Whether each person is aligned as a whole, or each session by itself."""
    mean: Literal["riemann", "euclid"] = "riemann"
    """How covariances are averaged. The Riemannian mean is moved less by artefacts."""

    def __post_init__(self) -> None:
        require(self.seconds > 0, f"adapt.seconds={self.seconds:g} must be above 0.")
        require(
            self.mode == "calibration" or (not self.labels and self.seconds == AdaptSettings.seconds),
            "adapt.seconds and adapt.labels describe a calibration. Add adapt.mode=calibration, or leave them out.",
        )

    def describe(self) -> str:
        who = "person" if self.per == "subject" else "session"
        if self.mode == "unlabelled":
            return f"Each {who} was aligned on all of their own signal, the tested part included, without labels."
        labels = "with" if self.labels else "without"
        return (
            f"The model was adapted to the first {self.seconds:g} s of each {who}, {labels} their labels. "
            "That part is not scored."
        )

    def too_short(self, name: str) -> str:
        cure = "Raise adapt.seconds, or lower" if self.mode == "calibration" else "Lower"
        return f"{name} has no whole window of unbroken signal to adapt to. {cure} window.seconds."
