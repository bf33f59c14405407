"""Adapting to each person: which signal may be read (`readable`), and what is taken from it (`statistics`)."""
