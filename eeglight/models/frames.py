"""What the models of Soccol 2022 share: their input."""

from eeglight.core.errors import require
from eeglight.signals.frame_features import frame_features, mean_frame_features
from eeglight.signals.input_spec import Features, InputSpec


def features_by_frame(signal: InputSpec, frame_s: float, log: bool, *, averaged: bool = False) -> Features:
    shortest = 2 / signal.sfreq
    require(
        shortest <= frame_s <= 86_400,
        f"model.frame_s={frame_s} must be from two samples ({shortest:g} s) to a day.",
    )
    return Features(mean_frame_features if averaged else frame_features, {"frame_s": frame_s, "log": log})
