"""Starting a network from trained weights."""
