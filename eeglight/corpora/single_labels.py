"""Giving each moment of a recording one label, where its spans overlap."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from eeglight.core.errors import listing
from eeglight.corpora.spans import Span, uncovered

_ROUNDING_S = 0.05  # spans that follow each other often overlap by a rounding error
_LONGEST_TRIAL_S = 10
_BACKGROUND = re.compile(r"bckg|background|interictal|non?[ _-]?seizure|normal|none|null", re.IGNORECASE)


def is_background(name: str) -> bool:
    """Tell whether a label says only that nothing happens."""
    return bool(_BACKGROUND.fullmatch(name))


class SingleLabels:
    """Settles the overlaps of one recording after another, and keeps count of the seconds that this concerns.

    - Spans of one class that overlap become one span.
    - A background class gives way to any other, and so does a span to a shorter one that lies inside it.
    - Any other time that two classes claim is left out.
    """

    def __init__(self) -> None:
        self._joined_s, self._yielded_s, self._lost_s = (defaultdict[str, float](float) for _ in range(3))

    def of(self, spans: Sequence[Span], name: str, backgrounds: Collection[str] = ()) -> list[Span]:
        labelled = sorted((span for span in spans if span.label is not None), key=lambda span: span[:2])
        if not any(_overlapping(labelled)) or _are_trials(labelled):
            return list(spans)
        joined = self._joined(labelled)
        covers: dict[Span, list[tuple[float, float]]] = defaultdict(list)
        for one, other in (pair for pair in _overlapping(joined) if pair[0].label != pair[1].label):
            shared = (other.start_s, min(one.stop_s, other.stop_s))
            weak = [s for s in (one, other) if s.label in backgrounds or is_background(str(s.label))]
            losers = weak if len(weak) == 1 else [a for a, b in ((one, other), (other, one)) if _holds(a, b)]
            if len(losers) == 1:
                winner = other if losers[0] is one else one
                self._yielded_s[f"{losers[0].label} to {winner.label}"] += shared[1] - shared[0]
            else:
                losers = [one, other]
                self._lost_s[" and ".join(sorted([str(one.label), str(other.label)]))] += shared[1] - shared[0]
            for span in losers:
                covers[span].append(shared)
        single = [span for span in spans if span.label is None]
        for span in joined:
            pieces = uncovered(span.start_s, span.stop_s, covers[span])
            trial = span.trial or (f"{name}@{span.start_s}" if len(pieces) > 1 else None)
            single += [Span(start, stop, span.label, trial) for start, stop in pieces]
        return sorted(single, key=lambda span: span[:2])

    def _joined(self, spans: Sequence[Span]) -> list[Span]:
        joined: list[Span] = []
        latest: dict[tuple[str | None, str | None], int] = {}
        for span in spans:
            at = latest.get((span.label, span.trial))
            if at is not None and (shared_s := min(joined[at].stop_s, span.stop_s) - span.start_s) > _ROUNDING_S:
                joined[at] = joined[at]._replace(stop_s=max(joined[at].stop_s, span.stop_s))
                self._joined_s[str(span.label)] += shared_s
            else:
                latest[span.label, span.trial] = len(joined)
                joined.append(span)
        return joined

    def notes(self) -> list[str]:
        found = {
            "Spans of one class overlap, and the shared time counts once": self._joined_s,
            "Where two classes overlap, the background or the longer span gives way": self._yielded_s,
            "Time that has two labels is left out, unless corpus.background names one of them": self._lost_s,
        }
        return [
            f"{what}: {listing(f'{key} ({s:.4g} s)' for key, s in each.items())}."
            for what, each in found.items()
            if each
        ]


def _overlapping(spans: Sequence[Span]) -> Iterable[tuple[Span, Span]]:
    """Yield each pair that overlaps, of spans that are sorted by their start."""
    running: list[Span] = []
    for span in spans:
        running = [earlier for earlier in running if earlier.stop_s - span.start_s > _ROUNDING_S]
        yield from ((earlier, span) for earlier in running)
        running.append(span)


def _holds(outer: Span, inner: Span) -> bool:
    return outer.start_s <= inner.start_s + _ROUNDING_S and inner.stop_s <= outer.stop_s + _ROUNDING_S


def _are_trials(spans: Sequence[Span]) -> bool:
    """Tell whether spans are the responses to a fast series of stimuli. Each is then locked to its own onset."""
    lengths = sorted(span.stop_s - span.start_s for span in spans)
    usual = lengths[len(lengths) // 2]
    are_alike = sum(abs(length - usual) <= _ROUNDING_S for length in lengths) >= max(0.9 * len(lengths), 4)
    return are_alike and usual <= _LONGEST_TRIAL_S and lengths[-1] <= usual + _ROUNDING_S
