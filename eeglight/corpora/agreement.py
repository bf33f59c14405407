"""Making the files of one study agree: with the settings that describe them, and with each other."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from eeglight.core.errors import InputError, listing
from eeglight.io.hints import SETTINGS, Hints
from eeglight.io.source import Source


def yielding(hints: Hints) -> Hints:
    """Let a study's settings give way to what each file states, because they may be meant for other files."""
    return replace(hints, yielding=tuple(name for name in SETTINGS if getattr(hints, name) is not None))


def insisting(hints: Hints, sources: Iterable[Source]) -> Hints | None:
    """Return the hints to open the files with again, if some setting applied to none. It must then be a correction."""
    applied: dict[str, bool] = defaultdict(bool)
    for item in (item for source in sources for item in source.parts() if item.kind == "setting"):
        applied[item.name.removeprefix("corpus.")] |= item.role is not None
    idle = {name for name, was_applied in applied.items() if not was_applied and hints.insists(name)}
    return replace(hints, yielding=tuple(n for n in yielding(hints).yielding if n not in idle)) if idle else None


def check_columns(sources: Mapping[str, Source]) -> list[str]:
    """Refuse files without headings in which one channel would be different columns. Return notes on lesser doubts."""
    first: dict[tuple[int, str], tuple[str, str]] = {}
    counts: dict[int, list[str]] = defaultdict(list)
    for name, source in sources.items():
        columns = [item for item in source.parts() if item.kind == "column"]
        unnamed = [item for at, item in enumerate(columns, 1) if item.name == str(at)]
        for item in (item for item in unnamed if item.channel):
            other, column = first.setdefault((len(columns), str(item.channel)), (name, item.name))
            if column != item.name:
                channels = [int(each.name) for each in unnamed if each.channel]
                span = f"{min(int(column), channels[0])}-{channels[-1]}"
                raise InputError(
                    f"The files do not agree on their columns: by its content, {item.channel} is column {column} of "
                    f"{other}, but column {item.name} of {name}. Say which are EEG, as in corpus.roles={{eeg: {span}}}."
                )
        if any(item.channel and item.channel.startswith("Ch") for item in unnamed):
            counts[len(columns)].append(name)
    if len(counts) < 2:
        return []
    sizes = listing(f"{count} ({listing(names, 2)})" for count, names in counts.items())
    return [
        f"Files that name no channels have different numbers of columns: {sizes}. Channels are matched by their "
        "order, which is wrong if one is missing in between. Name each file's channels in a column 'channels'."
    ]
