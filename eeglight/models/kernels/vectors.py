"""torch rounds the last values of a loop differently, if they do not fill one of the processor's vectors."""

from torch import Tensor

_VECTOR_BYTES = 128  # torch's loops take two vectors of AVX-512 at a time


def fills_vectors(tensor: Tensor) -> bool:
    """Tell whether each member's part of `(members, ...)` is a whole number of the processor's vectors."""
    return tensor.numel() // len(tensor) * tensor.element_size() % _VECTOR_BYTES == 0
