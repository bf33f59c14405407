"""Recipes: how one fold becomes a fitted model. Each is a function `(fold, *, settings...) -> Outcome`."""
