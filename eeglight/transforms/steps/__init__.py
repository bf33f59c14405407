"""One file for each transform."""
