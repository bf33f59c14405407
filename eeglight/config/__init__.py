"""An experiment's settings: their schema, loading them from YAML, and search spaces."""
