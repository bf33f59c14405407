"""The `preprocess`, `window` and `split` sections of a config."""

from dataclasses import dataclass
from typing import Literal

from eeglight.core.errors import require

MAX_CHANNELS = 1024


@dataclass(frozen=True, kw_only=True)
class PreprocessSettings:
    channels: tuple[str, ...] | None = None
    """The names of the channels to use, in order. The default is the corpus's own choice, or else the EEG channels that
    all recordings share. A bipolar pair such as `F7-T7` is computed from its two electrodes where needed."""
    missing: Literal["skip", "error"] = "skip"
    """What to do with a recording that lacks one of the channels. `skip` leaves it out and reports it, and `error`
    stops the run."""
    montage: Literal["double_banana"] | None = None
    """Pair each 10-20 electrode with the next one behind it, or with the one after if that is missing. Channels in no
    pair stay as recorded, unless there are 12 pairs or more and you named no `channels`."""
    reference: str | None = None
    """Re-reference the signal to the `average`, or to the channel with this name."""
    highpass: float | None = None
    """Remove frequencies below this, in Hz. All filters run after resampling, and one at or above half the sampling
    rate is skipped."""
    lowpass: float | None = None
    """Remove frequencies above this, in Hz."""
    order: int = 4
    """The order of the Butterworth filter. It runs forwards and backwards, and so shifts no phase, unless it is
    `causal`."""
    causal: bool = False
    """Resample, filter and raise alarms from past samples only, as a live device must. The filters then run forwards
    only, and shift the phase."""
    notch: float | None = None
    """The mains frequency to remove, in Hz."""
    sfreq: float | None = None
    """The rate to resample to, in Hz. The default is the lowest rate among the channels that are used."""
    zscore: Literal["subject", "recording"] | None = None
    """Standardise each channel over a whole subject or recording. It uses no labels, but sees test signal."""
    reject_uv: float | None = None
    """Drop each window in which a channel spans more than this many microvolts from peak to peak, after filtering. It
    applies to all three sides, and to an export. The run reports the share of each class that was dropped."""

    def __post_init__(self) -> None:
        for key in ("highpass", "lowpass", "notch", "sfreq"):
            value = getattr(self, key)
            require(value is None or 0 < value <= 1e5, f"preprocess.{key}={value} must be above 0 Hz, or null.")
        if self.highpass and self.lowpass:
            message = f"preprocess.highpass={self.highpass} must be below preprocess.lowpass={self.lowpass}."
            require(self.highpass < self.lowpass, message)
        require(
            not (self.montage and self.reference),
            f"The pairs of preprocess.montage={self.montage} have no reference to change. Set preprocess.reference="
            "null, or preprocess.montage=null.",
        )
        require(
            not (self.causal and self.zscore),
            f"preprocess.zscore={self.zscore} reads a whole {self.zscore}, and preprocess.causal=true allows past "
            "samples only. Set preprocess.zscore=null, or preprocess.causal=false.",
        )
        limit = self.reject_uv
        require(limit is None or limit > 0, f"preprocess.reject_uv={limit} must be above 0 microvolts, or null.")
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
    """The length of a window in seconds. A window lies inside one span, and covers no gap or non-finite sample."""
    overlap: float = 0.0
    """The share of a window that the next one repeats."""
    positive_overlap: float | None = None
    """The overlap between windows of the positive class, if it should differ from `overlap`."""
    negative_ratio: float | None = None
    """Keep at most this many windows of the other classes for each positive one. They are drawn separately for
    training, validation and test.
    """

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
    """What is kept whole: all of one unit goes to training, to validation or to the test."""
    folds: int | Literal["loo"] = 5
    """The number of folds. `loo` (leave one out) makes a fold for each unit."""
    by: str | None = None
    """A column of the table of labels, such as `site`. All recordings with one of its values are held out together."""
    per_subject: bool = False
    """Cross-validate within each subject, with a model for each."""
    val_fraction: float = 0.2
    """The share of the units outside the test side that is used for validation. It is at least one unit, if there are
    enough."""
    holdout: float | None = None
    """Set this share of the units aside as the test side of every fold. The folds then differ only in their training
    and validation sides, so `predictions.csv` has each test window once for each fold. If too few units are left for
    that, there is one fold."""
    official: bool = False
    """Like `holdout`, but the test side is the corpus's own official test set."""
    contiguous: bool = False
    """Make each fold a block of neighbouring units, and not a random draw. Use it for labels that change slowly."""
    matched: bool = True
    """Hold out the classes of a recording or person together, where holding them out apart would bias the score."""
    find_copies: bool = True
    """Also keep a recording on one side with its cropped, resampled or rescaled copies, not only with exact ones."""
    allow_leakage: bool = False
    """Set this to allow `unit=window`, which leaks signal from training into the test."""
    shuffle_labels: bool = False
    """Shuffle the labels as a control. The score should then be at chance."""
    permutation: int = 0
    """With `shuffle_labels`, 1 or more picks one of the relabellings that `permutations` runs."""
    seed: int | None = None
    """The seed for drawing the folds. The default is the experiment's seed."""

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
        rivals = {f"unit={self.unit}": self.unit != "subject", f"holdout={self.holdout}": self.holdout}
        rivals |= {"official=true": self.official, "contiguous=true": self.contiguous}
        for rival, is_set in rivals.items():
            require(
                self.by is None or not is_set,
                f"split.by={self.by} draws folds of whole groups and whole people, so it cannot be combined with "
                f"split.{rival}. Leave out one of the two.",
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
