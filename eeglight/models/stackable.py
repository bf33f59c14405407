"""The networks that have a forward pass for a whole stack. Reading this table imports no torch."""

from typing import NamedTuple


class Stackable(NamedTuple):
    """Describes one such network. `module` holds its `STACKED_PASS`. A stack's members may differ in the `values`."""

    module: str
    values: tuple[str, ...]


STACKABLE = {
    "eegnet": Stackable("eeglight.models.kernels.stacked_eegnet", ("dropout",)),
    "mgcna": Stackable(
        "eeglight.models.kernels.stacked_mgcna", ("distance_threshold", "correlation_threshold", "dropout")
    ),
}
