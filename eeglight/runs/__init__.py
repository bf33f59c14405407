"""The run folder. This is the only package that writes it, apart from the pages of `report`."""
