"""The `eeglight` command: finding the subcommand, and turning every ending into its exit code."""

import argparse
import errno
import importlib
import io
import os
import pkgutil
import shlex
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from eeglight import cli
from eeglight.core.errors import LESS_MEMORY, InputError, LeakageError, Terminated, unknown
from eeglight.core.garbage import collect_less_often
from eeglight.core.progress import say
from eeglight.core.version import VERSION

_FIRST = ("run", "sweep", "list")


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names need not fit the terminal's code page
    collect_less_often()
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        return _fail(2, error)
    except LeakageError as error:
        return _fail(1, error)
    except (KeyboardInterrupt, Terminated) as stop:
        say("\nStopped. Finished work is kept, and the same command goes on from there.")
        return 143 if isinstance(stop, Terminated) else 130
    except MemoryError as error:
        return _fail(1, f"The memory ran out{f' ({error})' if str(error) else ''}. {LESS_MEMORY}")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            advice = "Free some, or move EEGLIGHT_CACHE or --out, and repeat the command: finished work is kept."
            return _fail(1, f"The disk has no space left ({error.strerror}). {advice}")
        if error.errno == errno.ENOMEM:
            return _fail(1, f"The memory ran out ({error.strerror}). {LESS_MEMORY}")
        if error.filename is None:
            raise
        return _fail(2, f"{error.filename}: {error.strerror}. Check the path and its permissions.")
    finally:
        signal.signal(signal.SIGTERM, previous)


def command_names() -> list[str]:
    names = [m.name for m in pkgutil.iter_modules(cli.__path__) if m.name != "main" and not m.name.startswith("_")]
    return [*_FIRST, *(name for name in names if name not in _FIRST)]


def parser_for(name: str) -> argparse.ArgumentParser:
    command = _command(name)
    parser = argparse.ArgumentParser(f"eeglight {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    about = "your Python file that registers models, transforms, recipes or corpora"
    parser.add_argument("--plugin", type=Path, action="append", default=[], metavar="FILE", help=about)
    return parser


def _dispatch(words: list[str]) -> int:
    names = command_names()
    if not words or words[0] in ("-h", "--help", "help"):
        print("usage: eeglight COMMAND ...\n\nEEG deep-learning studies whose numbers can be trusted.\n")
        for name in names:
            print(f"  {name:<10} {(_command(name).__doc__ or '').splitlines()[0]}")
        print("\n`eeglight COMMAND --help` tells more.")
        return 0
    if words[0] == "--version":
        print(f"eeglight {VERSION}")
        return 0
    if words[0] not in names:
        raise unknown("command", words[0], names)
    arguments = parser_for(words[0]).parse_intermixed_args(words[1:])
    vars(arguments).update({name: _at_home(value) for name, value in vars(arguments).items()})
    arguments.command_line = shlex.join(["eeglight", *words])
    for path in arguments.plugin:
        from eeglight.api.plugins import load_plugin

        load_plugin(path)
    return _command(words[0]).execute(arguments) or 0


def _at_home(value: object) -> object:
    """Expand `~`, which a shell leaves as it is in `--out=~/x` and in a quoted path."""
    if isinstance(value, list):
        return [_at_home(item) for item in value]
    return value.expanduser() if isinstance(value, Path) and value.parts[:1] == ("~",) else value


def _command(name: str) -> ModuleType:
    return importlib.import_module(f"eeglight.cli.{name}")


def _terminate(*_: object) -> None:
    raise Terminated


def _fail(code: int, message: object) -> int:
    say(f"eeglight: {message}")
    return code
