"""What `train.augment` may hold. Reading this table imports neither scipy nor torch."""

from collections.abc import Mapping

from eeglight.core.errors import require, unknown

VARIATIONS = ("crop", "polarity", "mirror", "gain")
"""These turn a window into another that could have been recorded. `gain` is in dB, and the others are shares."""

_ANY_MICROVOLTS = 100_000
LARGEST: dict[str, float] = {
    **dict.fromkeys(("noise", "mains_50", "mains_60", "blinks", "muscle"), _ANY_MICROVOLTS),
    "lost_channels": 1,
    "gain_drift": 60,
    **dict.fromkeys(VARIATIONS, 1),
    "gain": 60,
}
"""The largest value of each augmentation. All but the variations are the disturbances of `eeglight stress`."""


def check_augment(augment: Mapping[str, float] | None) -> None:
    for name, value in (augment or {}).items():
        if name not in LARGEST:
            raise unknown("setting", f"train.augment.{name}", [f"train.augment.{key}" for key in LARGEST])
        require(0 <= value <= LARGEST[name], f"train.augment.{name}={value} must be from 0 to {LARGEST[name]}.")
