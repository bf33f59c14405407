"""How recipes are registered."""

from collections.abc import Callable

from eeglight.core.registry import Choice, Factory, Registry

RECIPES = Registry("recipe", "eeglight.predictors.recipes")


def register_recipe(name: str, *, unlabelled: bool = False) -> Callable[[Factory], Factory]:
    """Register a function `(fold, *, settings...)` of a `TrainingFold`, as `recipe=name`.

    A recipe decides how one fold is trained. It never sees the fold's test side. It returns an `Outcome`, or a module
    that it has trained.

    Args:
        name: What experiments call the recipe.
        unlabelled: Prepare the recordings that have no label too, for `fold.datamodule(unlabelled=True)`.

    Example:
        >>> @eeglight.register_recipe("thinned")
        ... def thinned(fold, *, every=2):
        ...     return fold.learn(fold.train[::every], fold.val)
    """

    def add(recipe: Factory) -> Factory:
        if unlabelled:
            recipe.takes_unlabelled = True  # type: ignore[attr-defined]
        return RECIPES.register(name)(recipe)

    return add


def takes_unlabelled(recipe: Choice) -> bool:
    return hasattr(RECIPES.users_own().get(recipe.name), "takes_unlabelled")
