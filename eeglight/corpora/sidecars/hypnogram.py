"""What the sleep corpora share: 30 s epochs, the five stages, and a night's hypnogram as spans."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from eeglight.core.errors import listing, require
from eeglight.corpora.recording import Recording, Span
from eeglight.io.opening import open_source
from eeglight.io.source import Source

STAGES = ("W", "N1", "N2", "N3", "REM")
EPOCH_S = 30.0

_JITTER_S = 0.05  # scoring software rounds onsets and durations
_SCORES = {f"Sleep stage {code}": stage for code, stage in zip("W123R", STAGES, strict=True)} | {
    **{f"Sleep stage {stage}": stage for stage in STAGES},
    "Sleep stage 4": "N3",
    "Sleep stage ?": None,
    "Movement time": None,
}


def annotated_epochs(file: Path) -> list[Span]:
    """Return the epochs that an EDF+ file scores, in order. Stage 4 is N3; movement and `?` are unscored."""
    epochs: list[Span] = []
    for onset, duration, text in sorted(open_source(file).annotations()):
        if (score := text.strip()) not in _SCORES:
            require(not score.startswith("Sleep stage"), f"{file} has the unknown score {score!r} at {onset:g} s.")
            continue
        if epochs and onset < epochs[-1].stop_s + _JITTER_S:
            require(onset > epochs[-1].stop_s - _JITTER_S, f"{file} scores the epoch at {onset:g} s twice.")
            onset = epochs[-1].stop_s
        count = int((duration + _JITTER_S) // EPOCH_S) if duration else 1
        require(count <= 20_160, f"{file} is damaged: its score at {onset:g} s lasts more than a week.")
        epochs += consecutive_epochs([_SCORES[score]] * count, onset)
    require(epochs, f"{file} is not a hypnogram: it has no annotation such as 'Sleep stage W' that lasts 30 s.")
    return epochs


def consecutive_epochs(stages: Iterable[str | None], start_s: float = 0.0) -> list[Span]:
    return [Span(start_s + i * EPOCH_S, start_s + (i + 1) * EPOCH_S, stage) for i, stage in enumerate(stages)]


class Nights:
    """Collects a corpus's nights, with notes on what had to be left out."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.recordings: list[Recording] = []
        self._skipped: list[str] = []
        self._cut_short: list[str] = []

    def skip(self, name: str, reason: str) -> None:
        self._skipped.append(f"{name} ({reason})")

    def add(
        self, name: str, subject: str, source: Source, epochs: Sequence[Span], wake_minutes: float | None = None
    ) -> None:
        """Keep the epochs that were recorded, and at most `wake_minutes` before the first sleep and after the last."""
        end_s = source.header().duration_s + 1e-6
        scored = [epoch for epoch in epochs if epoch.label]
        kept = [epoch for epoch in scored if epoch.start_s >= 0 and epoch.stop_s <= end_s]
        if (lost := len(scored) - len(kept)) > 1:  # a partly recorded last epoch is usual
            self._cut_short.append(f"{name} ({lost})")
        if kept and wake_minutes is not None:
            kept = _around_sleep(kept, 60 * wake_minutes + _JITTER_S)
        if not kept:
            self.skip(name, "no scored epoch within its signal")
            return
        extent = (kept[0].start_s, kept[-1].stop_s)
        spans = _joined(epoch for epoch in epochs if extent[0] <= epoch.start_s <= kept[-1].start_s)
        self.recordings.append(Recording(name, subject, source, spans, extent=extent))

    def finish(self) -> tuple[str, ...]:
        """Return the notes for the corpus. Raises `InputError` where no night is usable."""
        require(self.recordings, f"No night in {self._path} can be used: {listing(self._skipped)}.")
        found = {
            "Nights left out": self._skipped,
            "Scored epochs lie outside the signal, as in a cut-off download, and are left out": self._cut_short,
        }
        return tuple(f"{what}: {listing(names)}." for what, names in found.items() if names)


def _around_sleep(epochs: list[Span], margin_s: float) -> list[Span]:
    asleep = [epoch for epoch in epochs if epoch.label != "W"] or epochs[:1]
    return [e for e in epochs if asleep[0].start_s - margin_s <= e.start_s <= asleep[-1].start_s + margin_s]


def _joined(epochs: Iterable[Span]) -> tuple[Span, ...]:
    """Return one span for each unbroken bout of a stage."""
    bouts: list[Span] = []
    for epoch in epochs:
        if bouts and bouts[-1].label == epoch.label and epoch.start_s - bouts[-1].stop_s < 1e-6:
            bouts[-1] = bouts[-1]._replace(stop_s=epoch.stop_s)
        else:
            bouts.append(epoch)
    return tuple(bouts)
