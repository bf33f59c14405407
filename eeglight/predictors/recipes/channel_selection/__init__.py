"""The ways in which `recipe=ics` chooses channels."""
