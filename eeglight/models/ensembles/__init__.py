"""Models that are made of other models, one file each."""
