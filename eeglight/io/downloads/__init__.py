"""Downloading files, and unpacking them."""
