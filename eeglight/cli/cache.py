"""Show what the cache holds and how large it is, or clear it."""

from argparse import ArgumentParser, Namespace
from datetime import date


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--clear",
        nargs="*",
        metavar="NAME",
        help="delete the named items, or all of them; run folders are kept, and a later run prepares its signal again",
    )


def execute(arguments: Namespace) -> None:
    from eeglight.api.cache import cached_items, clear_cache
    from eeglight.core.disk import free_bytes, in_units
    from eeglight.core.files import cache_dir

    if arguments.clear is not None:
        gone = clear_cache(arguments.clear)
        print(f"Deleted {len(gone)} item{'s' * (len(gone) != 1)}, {in_units(sum(item.size for item in gone))}.")
    items, root = cached_items(), cache_dir()
    room = "" if (free := free_bytes(root)) is None else f", and its disk has {in_units(free)} free"
    print(f"The cache in {root} holds {in_units(sum(item.size for item in items))}{room}.")
    width = max((len(item.name) for item in items), default=0)
    for item in items:
        print(f"  {item.name:<{width}}  {in_units(item.size):>8}  {date.fromtimestamp(item.written)}  {item.what}")
    if items and arguments.clear is None:
        print("While no run is going, `eeglight cache --clear [NAME...]` deletes them. EEGLIGHT_CACHE moves the cache.")
