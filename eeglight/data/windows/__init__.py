"""Cutting windows, and reading them in batches."""
