"""Components: the optimisers, schedulers, losses, callbacks, loggers and metrics that a config names.

A config gives one as a name, or as a mapping of `name` and its arguments. The name is looked up in a fixed list of a
library's classes, or among what a plugin has registered. So a config cannot make eeglight import anything else.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from eeglight.core.errors import InputError, require, unknown
from eeglight.core.registry import Factory, Registry

COMPONENTS = Registry("component")

Component = str | dict[str, Any]


def register_component(name: str) -> Callable[[Factory], Factory]:
    """Register your own optimiser, scheduler, loss, callback, logger or metric, so that a config can name it.

    Its keyword arguments can be set beside the name, as in `train.loss={name: margin, width: 2}`.

    Args:
        name: What experiments call it.

    Example:
        >>> @eeglight.register_component("print_epoch")
        ... class PrintEpoch(lightning.Callback):
        ...     def on_train_epoch_end(self, trainer, module):
        ...         print(trainer.current_epoch)
    """
    return COMPONENTS.register(name)


def name_of(component: Component) -> str:
    return component if isinstance(component, str) else component["name"]


def arguments_of(component: Component) -> dict[str, Any]:
    return {} if isinstance(component, str) else {key: value for key, value in component.items() if key != "name"}


def is_own(component: Component) -> bool:
    return name_of(component) in COMPONENTS.users_own()


def tidy(written: Any, key: str, known: Iterable[str]) -> Component:
    """Return the one form of a component, so that two spellings of it give a fit the same key."""
    section = dict(written) if isinstance(written, Mapping) else {"name": written}
    require(
        isinstance(name := section.get("name"), str) and name,
        f"{key}={written!r} needs a name. Write the name alone, or with its arguments, as in {{name: NAME, key: 1}}.",
    )
    if not is_own(section):
        section["name"] = {_plain(spelling): spelling for spelling in known}.get(_plain(str(name)), name)
    return section if len(section) > 1 else section["name"]


def _plain(name: str) -> str:
    return name.lower().replace("_", "").removesuffix("lr").removesuffix("logger").removesuffix("loss")


def find(component: Component, key: str, library: Mapping[str, Any]) -> Any:
    """Return the class or function that a component names. The user's own comes before the library's."""
    name, known = name_of(component), {**library, **COMPONENTS.users_own()}
    if name not in known:
        raise InputError(
            f"{unknown(f'value of {key}', name, library)} For one of your own, use eeglight.register_component, and "
            f"give its file to a command as --plugin FILE."
        )
    return known[name]


def build(factory: Any, component: Component, key: str, *given: Any, fixed: Collection[str] = (), **usual: Any) -> Any:
    """Call `factory` with the component's arguments.

    `usual` are defaults, for those arguments that the factory has. The `fixed` ones may not be set by a config.
    """
    name, arguments = name_of(component), arguments_of(component)
    parameters = list(inspect.signature(factory).parameters.values())[len(given) :]
    named = [p.name for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    takes_any = is_own(component) and any(p.kind == p.VAR_KEYWORD for p in parameters)
    for argument in arguments:
        require(argument not in fixed, f"{key}: eeglight sets the '{argument}' of {name} itself. Leave it out.")
        if argument not in named and not takes_any:
            raise unknown(f"argument of {key}={name}", argument, [other for other in named if other not in fixed])
    defaults = {argument: value for argument, value in usual.items() if argument in named or takes_any}
    try:
        return factory(*given, **defaults | arguments)
    except Exception as error:  # each library raises its own kinds for a wrong argument
        raise InputError(f"{key}={name} cannot be built: {str(error).rstrip('.')}. Correct its arguments.") from None


def takes(factory: Any, argument: str) -> bool:
    return argument in inspect.signature(factory).parameters
