"""Using a model outside its run: exporting it, and scoring new recordings."""
