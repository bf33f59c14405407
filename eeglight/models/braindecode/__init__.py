"""braindecode's networks under names such as `model=braindecode.CBraMod`. They need the `braindecode` extra."""

PREFIX = "braindecode."
