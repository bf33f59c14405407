"""What the models of Soccol 2022 share: their input."""

from eeglight.core.errors import require
from eeglight.signals.frame_features import frame_features, frame_grid, mean_frame_features
from eeglight.signals.input_spec import Features, InputSpec


def features_by_frame(signal: InputSpec, frame_s: float, log: bool, *, averaged: bool = False) -> Features:
    shortest = 2 / signal.sfreq
    require(
        shortest <= frame_s <= 86_400,
        f"model.frame_s={frame_s} must be from two samples ({shortest:g} s) to a day.",
    )
    return Features(mean_frame_features if averaged else frame_features, {"frame_s": frame_s, "log": log})


def count_frames(signal: InputSpec, frame_s: float) -> int:
    return len(frame_grid(signal.samples, signal.sfreq, frame_s)[0])
