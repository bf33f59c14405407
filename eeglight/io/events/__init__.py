"""Events in a file beside the signal."""
