"""Stacks: the candidates of a sweep that share a shape, trained together on a fold as one network."""
