"""Recipes: how one fold becomes a fitted model. Each is a function `(task, *, settings...) -> Outcome`."""
