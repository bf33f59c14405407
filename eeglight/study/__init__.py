"""Conducting a run: the coordinator, the search, jobs, launchers and W&B.

A *candidate* is one combination of settings, and a *fit* is one candidate trained on one fold. The *coordinator*
decides which fits are needed, and a *launcher* runs them as jobs. A *stack* is several fits trained as one network.
"""
