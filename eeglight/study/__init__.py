"""Conducting a run: the coordinator, the search, jobs, launchers and W&B."""
