"""One file for each layer that can stand before any network."""
