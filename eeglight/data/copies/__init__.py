"""Finding recordings that hold the same signal."""
