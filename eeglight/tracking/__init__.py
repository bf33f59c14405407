"""Logging to Weights & Biases while a run goes on. Only the coordinator's process does it."""
