"""Fast ways to compute layers. Each is tested against the plain layers that it replaces."""
