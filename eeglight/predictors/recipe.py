"""How recipes are registered."""

from collections.abc import Callable

from eeglight.core.registry import Factory, Registry

RECIPES = Registry("recipe", "eeglight.predictors.recipes")


def register_recipe(name: str) -> Callable[[Factory], Factory]:
    """Register a function `(fold, *, settings...)` from a `TrainingFold` to an `Outcome`, as `recipe=name`."""
    return RECIPES.register(name)
