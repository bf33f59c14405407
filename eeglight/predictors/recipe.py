"""How recipes are registered."""

from collections.abc import Callable

from eeglight.core.registry import Factory, Registry

RECIPES = Registry("recipe", "eeglight.predictors.recipes")


def register_recipe(name: str) -> Callable[[Factory], Factory]:
    """Register a function `(fold, *, settings...)` from a `TrainingFold` to an `Outcome`, as `recipe=name`.

    A recipe decides how one fold is trained. It never sees the fold's test side.

    Args:
        name: What experiments call the recipe.

    Example:
        >>> @eeglight.register_recipe("thinned")
        ... def thinned(fold, *, every=2):
        ...     return fold.learn(fold.train[::every], fold.val)
    """
    return RECIPES.register(name)
