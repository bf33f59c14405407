"""Steps that are fitted on the training side and then applied to every window that a model sees."""
