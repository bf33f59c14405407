"""Models that can be fitted, asked, saved and loaded, and the recipes that make them from a fold."""
