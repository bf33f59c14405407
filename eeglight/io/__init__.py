"""File formats and downloads. This package knows nothing about any corpus."""
