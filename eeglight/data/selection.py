"""Which recordings, channels and rate an experiment uses, decided from headers alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from eeglight.core.errors import InputError, listing, require
from eeglight.corpora.corpus import Corpus
from eeglight.corpora.recording import Recording
from eeglight.data.settings import MAX_CHANNELS, PreprocessSettings
from eeglight.data.store.preprocess import Pipeline
from eeglight.io.source import Channel
from eeglight.signals.channels import canonical, derive
from eeglight.signals.montages import double_banana
from eeglight.signals.positions import Places, has_position, on_sphere


@dataclass(frozen=True)
class Selection:
    """The recordings, channels and rate that were chosen.

    `skipped` has a row for each recording that was left out: its `recording`, the `reason`, and the number of
    `positive_spans` that were lost. `places` are the electrode positions from the files. They are used when some
    channel's name has no standard position.
    """

    recordings: tuple[Recording, ...]
    pipeline: Pipeline
    skipped: tuple[dict[str, str | int], ...]
    notes: tuple[str, ...]
    places: Places = ()


def select(corpus: Corpus, settings: PreprocessSettings, positive: str | None) -> Selection:
    labelled = [r for r in corpus.recordings if any(span.label is not None for span in r.spans)]
    require(labelled, "No recording has a labelled span, so there is nothing to learn. Check the labels.")
    notes: list[str] = []
    chosen = settings.channels or corpus.channels or _shared_channels(labelled, notes)
    channels = tuple(canonical(name) for name in chosen)
    if settings.montage:
        _check_channels(channels, settings)
        channels = _in_montage(channels, settings, notes)
    _check_channels(channels, settings)
    needed = Pipeline(channels, 0, settings.reference).needed

    kept, skipped, rates = [], [], Counter[float]()
    for recording in labelled:
        missing, own_rates = _look_up(needed, recording.source.header().channels)
        if not missing:
            kept.append(recording)
            rates.update(own_rates)
            continue
        require(
            settings.missing == "skip",
            f"{recording.name} lacks the channels {listing(missing)}. Choose others with "
            f"preprocess.channels=[...], or skip such recordings with preprocess.missing=skip.",
        )
        lost = sum(span.label == positive for span in recording.spans) if positive else 0
        skipped.append({"recording": recording.name, "reason": f"lacks {listing(missing)}", "positive_spans": lost})
    if not kept:
        raise InputError(
            f"No recording has all the channels: {skipped[0]['recording']} {skipped[0]['reason']}. It has "
            f"{listing(labelled[0].source.header().names, 40)}. Choose others with preprocess.channels=[...]."
        )
    if skipped:
        notes.append(_cost_of_skipping(skipped, f"{corpus.event}s" if corpus.event else f"{positive} spans"))
    sfreq = settings.sfreq or min(rates)
    notes += _rate_notes(sorted(rates), sfreq, settings)
    edges = (settings.highpass, settings.lowpass, settings.notch)
    pipeline = Pipeline(channels, sfreq, settings.reference, *edges, settings.order, settings.causal)
    return Selection(tuple(kept), pipeline, tuple(skipped), tuple(notes), _places(kept, channels))  # type: ignore[arg-type]


def _in_montage(channels: tuple[str, ...], settings: PreprocessSettings, notes: list[str]) -> tuple[str, ...]:
    used, left_out = double_banana(channels, keep_all=settings.channels is not None)
    unused = f" These are in no pair, and are not used: {listing(left_out)}." if left_out else ""
    notes.append(f"With preprocess.montage={settings.montage}, the channels are {listing(used, 24)}.{unused}")
    return tuple(used)


def _places(recordings: Sequence[Recording], channels: tuple[str, ...]) -> Places:
    """Return the electrode positions of the first recording that has one for every channel. All recordings use them."""
    for recording in recordings:
        given = {canonical(name): place for name, place in recording.source.places().items()}
        if given.keys() >= set(channels):
            eeg = {canonical(c.name) for c in recording.source.header().channels if c.is_eeg}.union(channels)
            cap = () if all(map(has_position, channels)) else on_sphere({n: p for n, p in given.items() if n in eeg})
            return tuple(place for place in cap if place[0] in channels)
    return ()


@lru_cache(maxsize=256)
def _look_up(needed: tuple[str, ...], available: tuple[Channel, ...]) -> tuple[list[str], set[float]]:
    """Return the needed channels that a montage cannot give, and the rates of those that it can give."""
    names = [channel.name for channel in available]
    found = {channel: derive(channel, names) for channel in needed}
    rates = {available[index].sfreq for terms in found.values() for index, _ in terms or ()}
    return [channel for channel, terms in found.items() if terms is None], rates


def _shared_channels(recordings: Sequence[Recording], notes: list[str]) -> list[str]:
    montages = list(dict.fromkeys(recording.source.header().channels for recording in recordings))
    every = tuple(dict.fromkeys(canonical(c.name) for montage in montages for c in montage if c.is_eeg))
    lacking = {name for montage in montages for name in _look_up(every, montage)[0]}
    shared = [name for name in every if name not in lacking]
    require(
        shared,
        f"The recordings share no EEG channel: {recordings[0].name} has "
        f"{listing(recordings[0].source.header().names, 40)}. Name those to use with preprocess.channels=[...]; "
        f"recordings that lack them are then skipped.",
    )
    if lacking:
        notes.append(
            f"Using the {len(shared)} EEG channels that every recording has. "
            f"Left out: {listing(name for name in every if name in lacking)}."
        )
    if twins := [name for montage in montages for name in _twins(montage)]:
        notes.append(
            f"Channels that name the same electrode as an earlier one are not used: {listing(dict.fromkeys(twins))}. "
            f"In preprocess.channels, {canonical(twins[0])}#2 names the second."
        )
    return shared


def _twins(montage: tuple[Channel, ...]) -> list[str]:
    """Return the EEG channels that repeat an earlier channel under another name, as T7 does after T3."""
    first: dict[str, str] = {}
    return [c.name for c in montage if first.setdefault(canonical(c.name), c.name) != c.name and c.is_eeg]


def _check_channels(channels: tuple[str, ...], settings: PreprocessSettings) -> None:
    require(len(channels) <= MAX_CHANNELS, f"{len(channels)} channels are over the limit of {MAX_CHANNELS}.")
    repeated = [name for name, count in Counter(channels).items() if count > 1]
    require(not repeated, f"preprocess.channels names {listing(repeated)} twice. Give each channel once.")
    require(
        settings.reference != "average" or len(channels) > 1,
        "preprocess.reference=average would flatten the only channel. Set preprocess.reference=null.",
    )


def _cost_of_skipping(skipped: list[dict], events: str) -> str:
    lost = sum(row["positive_spans"] for row in skipped)
    cost = f" and with them {lost} {events.removesuffix('s') if lost == 1 else events}" if lost else ""
    names = listing(row["recording"] for row in skipped)
    return f"Skipped {len(skipped)} of the recordings{cost}, for lack of a channel: {names}."


def _rate_notes(rates: list[float], sfreq: float, settings: PreprocessSettings) -> list[str]:
    require(
        (settings.highpass or 0) < sfreq / 2,
        f"preprocess.highpass={settings.highpass} leaves nothing of a signal at {sfreq:g} Hz. Lower it.",
    )
    notes = []
    if len(rates) > 1:
        notes.append(f"Channels recorded at {listing(f'{r:g}' for r in rates)} Hz are all brought to {sfreq:g} Hz.")
    for key in ("lowpass", "notch"):
        if (edge := getattr(settings, key) or 0) >= sfreq / 2:
            notes.append(f"preprocess.{key}={edge:g} is not applied: a signal at {sfreq:g} Hz holds nothing there.")
    return notes
