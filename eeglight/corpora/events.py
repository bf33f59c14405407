"""Turning annotations into labelled spans."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from eeglight.core.errors import InputError, listing, require
from eeglight.corpora.single_labels import SingleLabels, is_background
from eeglight.corpora.spans import Span, uncovered
from eeglight.io.account import Item
from eeglight.io.breaks import breaks_in, is_break
from eeglight.io.source import Annotation, Source, spellings

_END = re.compile(r"end|stop|off", re.IGNORECASE)


def fold(text: object) -> str:
    """Return what is left of a name when case and spacing do not count."""
    return "".join(str(text).casefold().split())


def _bare(text: str) -> str:
    """Return what is left of a name when stray punctuation and the width of its letters do not count either."""
    folded = fold(unicodedata.normalize("NFKC", text))
    return folded.rstrip(".,;:。、").strip("\"'‘’“”`") or folded


def refuse_look_alikes(names: Iterable[str], what: str) -> None:
    """Refuse names such as `rest` beside `rest.`, which are more likely a typing mistake than two classes."""
    first: dict[str, str] = {}
    for name in names:
        other = first.setdefault(_bare(name), name)
        require(
            fold(other) == fold(name),
            f"Are '{other}' and '{name}' the same {what}? They differ only in punctuation or in the width of their "
            "letters. If they are, spell them one way. If not, give them names that differ more.",
        )


class Events:
    """Turns annotations into spans, recording after recording, and keeps count of what it saw.

    Args:
        classes: The class of each annotation text. Case, spacing and a prefix such as `Stimulus/` do not count.
        window: The span around an annotation's onset, in seconds; None for the annotation's own duration.
        background: The class of the time that no event covers; None to leave it out.
        ends: For an event that is marked at its start and at its end, the text of the second mark.
        prefix: What stands before a setting's name in messages.
    """

    def __init__(
        self,
        classes: Mapping[Any, Any],
        window: Sequence[float] | None,
        background: str | None,
        ends: Mapping[Any, Any] | None = None,
        prefix: str = "corpus.",
    ) -> None:
        require(
            isinstance(classes, Mapping) and classes and all(isinstance(c, str | Integral) for c in classes.values()),
            f"{prefix}events maps each annotation to the name of a class, as in {{T1: left, T2: right}}.",
        )
        require(
            window is None or (len(window) == 2 and -math.inf < window[0] < window[1] < math.inf),
            f"{prefix}event_window={window} must be two times in seconds from an event's onset, such as [0, 4].",
        )
        self._exact = {str(text): str(label) for text, label in classes.items()}
        self._folded = {_bare(text): text for text in self._exact} | {fold(text): text for text in self._exact}
        background = None if background in (None, "") else str(background)
        self._window, self._background, self._prefix = None if window is None else tuple(window), background, prefix
        self._used, self._unused, self._outside = set[str](), Counter[str](), 0
        self.classes = tuple(dict.fromkeys([*([background] if background else []), *self._exact.values()]))
        require(
            len(set(map(fold, self.classes))) == len(self.classes),
            f"Some of the classes {listing(self.classes)} differ only in case or spaces. Spell each one way.",
        )
        refuse_look_alikes(self.classes, "class")
        self._ends = {self._key(str(start)): _bare(str(end)) for start, end in (ends or {}).items()}
        self._unpaired: list[str] = []
        self._inside, self._example = 0, ""
        self._backgrounds = {background or "", *(label for text, label in self._exact.items() if is_background(text))}
        self.single_labels = SingleLabels()
        self.account: dict[str, list[Item]] = {}
        require(
            None not in self._ends and not (ends and window),
            f"{prefix}event_ends maps marks that {prefix}events names to the marks that end them, as in "
            f"{{Seizure start: Seizure end}}. It takes the place of {prefix}event_window.",
        )

    def spans(self, annotations: Sequence[Annotation], source: Source, name: str) -> list[Span]:
        duration_s, epochs, spans = source.header().duration_s, source.epochs(), []
        paired, doubtful = self._paired(annotations, duration_s, name)
        fates = Counter[tuple[str, str | None, str]]()
        fates["start and end marks", None, "they end an event, or lack their other mark"] = len(annotations) - len(
            paired
        )
        for onset, duration, text in paired:
            if (key := self._key(text)) is None:
                self._unused[text] += 1
                role = "a break in the signal" if is_break(text) else None
                fates[str(text), role, "its text" if role else f"{self._prefix}events gives it no class"] += 1
                continue
            self._used.add(key)
            # In BrainVision, an event with no duration lasts one sample.
            if not self._window and key not in self._ends and duration < 0.02:
                raise InputError(self._lacks_duration(text, f"at {onset:g} s of {name}", annotations))
            zero, low, high, trial = onset, 0.0, duration_s, None
            if epochs and 0 <= (at := int(onset / epochs.length_s + 1e-6)) < len(epochs.chains):
                low, high, trial = at * epochs.length_s, (at + 1) * epochs.length_s, f"{name}#{epochs.chains[at]}"
                zero += epochs.zero_s if self._window and math.isclose(duration, epochs.length_s) else 0
            before, after = self._window or (0, duration)
            start, stop = max(zero + before, low), min(zero + after, high)
            if start < stop:
                spans.append(Span(start, stop, self._exact[key], trial))
                fates[str(text), f"the class {self._exact[key]}", "its text"] += 1
            else:
                self._outside += 1
                self._example = (
                    self._example or f"'{text}' is at {onset:.10g} s of {name}, which lasts {duration_s:g} s"
                )
                fates[str(text), None, "it lies outside the recording"] += 1
        self._inside += len(spans)
        self.account[name] = [Item("events", *fate, number) for fate, number in fates.items() if number > 0]
        spans = covered = sorted(set(spans))
        if not self._window:  # windows around events are locked to them, and may overlap
            spans = self.single_labels.of(spans, name, self._backgrounds)
        if self._background:
            rest = uncovered(0, duration_s, [*doubtful, *(span[:2] for span in covered)])
            spans = sorted(
                [*spans, *(Span(start, stop, self._background) for start, stop in rest if stop - start > 1e-9)]
            )
        return spans

    def _lacks_duration(self, text: str, where: str, annotations: Sequence[Annotation]) -> str:
        end = next((mark.text for mark in annotations if _END.search(mark.text) and mark.text != text), "END MARK")
        return (
            f"The event '{text}' {where} has no duration. Say which seconds around each event to use, as in "
            f"{self._prefix}event_window=[0,4], or name the mark that ends it: "
            f"{self._prefix}event_ends={{{text}: {end}}}."
        )

    def _paired(
        self, annotations: Sequence[Annotation], duration_s: float, name: str
    ) -> tuple[Sequence[Annotation], list[tuple[float, float]]]:
        """Let each start last until its end mark.

        Also return the stretches that are uncertain because a mark is missing.
        """
        if not self._ends:
            return annotations, []
        paired, doubtful = [], []
        started: dict[str, Annotation] = {}
        ended: dict[str, float] = defaultdict(float)
        for mark in sorted(annotations, key=lambda mark: (mark.onset_s, self._key(mark.text) in self._ends)):
            ends = set(self._ends.values()).intersection(map(_bare, spellings(mark.text)))
            its_end = self._ends.get(self._key(mark.text))
            for end in ends:
                if start := started.pop(end, None):
                    paired.append(start._replace(duration_s=mark.onset_s - start.onset_s))
                    its_end = None if start.text == mark.text else its_end  # one mark both starts and ends it
                elif not its_end:
                    doubtful.append((ended[end], mark.onset_s))
                ended[end] = mark.onset_s
            if its_end:
                if start := started.get(its_end):
                    doubtful.append((start.onset_s, mark.onset_s))
                started[its_end] = mark
            elif not ends or self._key(mark.text) not in (None, *self._ends):
                paired.append(mark)
        doubtful += [(start.onset_s, duration_s) for start in started.values()]
        doubtful = [(start, stop) for start, stop in doubtful if start < stop]  # a mark repeats for each channel
        self._unpaired += [f"{name} ({start:g} to {stop:g} s)" for start, stop in doubtful]
        return paired, doubtful

    def breaks(self, source: Source, annotations: Sequence[Annotation]) -> list[tuple[float, float]]:
        """Return the breaks of a source and among `annotations`, except those with a class, such as artefacts."""
        wanted = breaks_in(mark for mark in annotations if self._key(mark.text) is not None)
        return sorted({*source.breaks(), *breaks_in(annotations)}.difference(wanted))

    def _key(self, text: str) -> str | None:
        for spelling in spellings(text):
            if spelling in self._exact:
                return spelling
            if key := self._folded.get(fold(spelling)) or self._folded.get(_bare(spelling)):
                return key
        return None

    def notes(self) -> list[str]:
        """Return notes on what was left out. Raise `InputError` if no annotation matched at all."""
        others = listing(f"'{text}' ({count})" for text, count in self._unused.most_common())
        require(
            self._used or not self._unpaired,
            f"No start mark is followed by the end mark of {self._prefix}event_ends. The data has: {others or 'none'}.",
        )
        require(
            self._used,
            f"No annotation matches {self._prefix}events ({listing(self._exact)}). The data has: {others or 'none'}.",
        )
        require(
            self._inside,
            f"All {self._outside} events lie outside their recordings: {self._example}. Give seconds from the start of "
            "the recording. If a table has them in another column, name it: corpus.event_columns={onset: HEADING}.",
        )
        found = {
            "Events that no recording has": listing(text for text in self._exact if text not in self._used),
            "Annotations that are given no class": others,
            "Events that lie outside their recording": self._outside
            and f"{self._outside}. For example, {self._example}",
            "Stretches that are left out because a start or an end mark is missing": listing(self._unpaired),
        }
        return [f"{what}: {which}." for what, which in found.items() if which] + self.single_labels.notes()


def around_breaks(spans: Iterable[Span], breaks: Sequence[tuple[float, float]], name: str) -> tuple[Span, ...]:
    """Cut spans where their recording is marked bad or joined. The pieces of a span stay one trial."""
    cut = []
    for span in spans:
        pieces = uncovered(span.start_s, span.stop_s, breaks)
        trial = span.trial or (f"{name}@{span.start_s}" if len(pieces) > 1 else None)
        cut += [Span(start, stop, span.label, trial) for start, stop in pieces]
    return tuple(cut)
