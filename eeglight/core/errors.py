"""The errors for everything that a user can get wrong, and helpers that word them alike."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType

LESS_MEMORY = (
    "Finished work is kept. To need less memory, lower --workers, train.batch_size, preprocess.sfreq or "
    "window.seconds, or name fewer preprocess.channels. On SLURM, raise memory_gb in the cluster file."
)


class InputError(ValueError):
    """The user's input is wrong. The message says what, where and how to fix it; commands exit with 2.

    Example:
        >>> try:
        ...     eeglight.run("custom", "train.lr=fast")
        ... except eeglight.InputError as error:
        ...     print(error)
        train.lr='fast' is not valid: it must be a number.
    """


class LeakageError(RuntimeError):
    """A fold failed its audit."""


class NotApplicable(Exception):
    """A method would give a wrong answer on this model or signal. The message is a sentence that says why."""


class Terminated(BaseException):
    """SIGTERM arrived. Like `KeyboardInterrupt`, it is neither a failure nor a success. Commands exit with 143."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def unknown(kind: str, value: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name outside a known set. It suggests the most similar valid name."""
    choices = list(choices)
    nearest = difflib.get_close_matches(str(value), choices, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    valid = f" Choose from: {listing(choices, 60)}." if choices else " There is none to choose from."
    return InputError(f"Unknown {kind} '{value}'.{hint}{valid}")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs the package '{error.name}'. "
            f"Install the '{extra}' extra: pip install '.[{extra}]' in the eeglight folder."
        ) from None
