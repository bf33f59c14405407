"""Recordings and their labelled spans."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Unpack

from eeglight.corpora import constructors
from eeglight.corpora.spans import Labels, Span
from eeglight.io.hints import Hints
from eeglight.io.source import Source

__all__ = ["Labels", "Recording", "Span"]


@dataclass(frozen=True)
class Recording:
    """Continuous signal from one person.

    Attributes:
        name: Unique in its corpus; shown in every output.
        subject: The person, whatever ids the corpus gave them.
        session: Recordings of a subject that name the same session are one unit of `split.unit=recording`.
        partition: The corpus's official role for it, which `split.official=true` honours.
        extent: The only stretch, in seconds, that is worth preparing; None for all of it.
        origin: The signal that it was cut from, and the second of the cut. Recordings that overlap there stay on the
            same side of a split.
        columns: Further facts about it, such as `{"site": "Oslo", "age": "31"}`. A fact that changes within it is
            given as `{second from which it holds: value}`. No model sees them. A run checks whether one of them
            predicts the label.

    Example:
        >>> signal = np.random.default_rng(0).normal(0, 10, (3, 60 * 128))  # (channels, samples), in microvolts
        >>> spans = [(0, 30, "rest"), (30, 60, "move")]
        >>> recording = eeglight.Recording.from_array(signal, sfreq=128, unit="uV", subject="p1", spans=spans)
    """

    name: str
    subject: str
    source: Source
    spans: tuple[Span, ...]
    session: str | None = None
    partition: Literal["train", "val", "test"] | None = None
    extent: tuple[float, float] | None = None
    origin: tuple[str, float] | None = None
    columns: Mapping[str, str | Mapping[float, str]] = field(default_factory=dict, hash=False)

    @staticmethod
    def from_file(
        path: str | os.PathLike[str],
        *,
        subject: str | int,
        session: str | int | None = None,
        name: str | None = None,
        sfreq: float | None = None,
        unit: str | None = None,
        channels: Sequence[str] | None = None,
        axes: Sequence[str] | None = None,
        roles: Mapping[str, Any] | None = None,
        **labels: Unpack[Labels],
    ) -> "Recording":
        """Make a recording from a file in any supported format.

        `sfreq`, `unit`, `channels`, `axes` and `roles` describe a table or an array, as the corpus settings do.

        Args:
            path: The file.
            subject: The person. Give one person the same value everywhere.
            session: Recordings of a person with the same session stay together under `split.unit=recording`.
            name: What outputs call the recording. It must be unique.
            **labels: One of `label=`, `spans=` and `events=`, as `Labels` describes.
        """
        hints = Hints(sfreq, unit, channels, axes=axes, roles=roles)  # type: ignore[arg-type]  # it makes tuples
        return Recording(**constructors.from_file(path, hints, subject, session, name, labels))

    @staticmethod
    def from_raw(
        raw: Any,
        *,
        subject: str | int,
        session: str | int | None = None,
        name: str | None = None,
        **labels: Unpack[Labels],
    ) -> "Recording":
        """Make a recording from a copy of an MNE `Raw`, which holds volts. No window touches its `BAD_` annotations.

        Args:
            raw: An `mne.io.Raw`.
            subject: The person. Give one person the same value everywhere.
            session: Recordings of a person with the same session stay together under `split.unit=recording`.
            name: What outputs call the recording. It must be unique.
            **labels: One of `label=`, `spans=` and `events=`, as `Labels` describes.
        """
        return Recording(**constructors.from_raw(raw, subject, session, name, labels))

    @staticmethod
    def from_array(
        signal: Any,
        *,
        sfreq: float,
        unit: str,
        subject: str | int,
        channels: Sequence[str] | None = None,
        session: str | int | None = None,
        name: str | None = None,
        **labels: Unpack[Labels],
    ) -> "Recording":
        """Make a recording from continuous signal in an array. Its `unit` is "V", "mV" or "uV".

        Args:
            signal: An array `(channels, samples)`.
            sfreq: The sampling rate in Hz.
            unit: The unit of the values. MNE's arrays hold volts.
            channels: The names of the channels. By default they are `Ch1`, `Ch2` and so on.
            subject: The person. Give one person the same value everywhere.
            session: Recordings of a person with the same session stay together under `split.unit=recording`.
            name: What outputs call the recording. It must be unique.
            **labels: One of `label=`, `spans=` and `events=`, as `Labels` describes.
        """
        return Recording(**constructors.from_array(signal, sfreq, unit, channels, subject, session, name, labels))

    @staticmethod
    def from_epochs(
        epochs: Any, *, subject: str | int, labels: Sequence[Any] | None = None, session: str | int | None = None
    ) -> list["Recording"]:
        """Make one recording for each of a person's MNE `Epochs`, labelled by its event's name or by `labels`.

        Args:
            epochs: An `mne.Epochs`.
            subject: The person.
            labels: The label of each epoch, `(epochs,)`.
            session: Names the run that the epochs were cut from, where the person has several.
        """
        return [Recording(**fields) for fields in constructors.from_epochs(epochs, subject, labels, session)]

    @staticmethod
    def from_arrays(
        signals: Any,
        labels: Sequence[Any],
        *,
        subjects: Sequence[Any],
        sfreq: float,
        unit: str,
        channels: Sequence[str] | None = None,
        sessions: Sequence[Any] | None = None,
    ) -> list["Recording"]:
        """Make one recording for each trial of an array. Its `unit` is "V", "mV" or "uV".

        Args:
            signals: An array `(trials, channels, samples)`.
            labels: The class or the number of each trial, `(trials,)`.
            subjects: The person of each trial, `(trials,)`.
            sfreq: The sampling rate in Hz.
            unit: The unit of the values. MNE's arrays hold volts.
            channels: The names of the channels. By default they are `Ch1`, `Ch2` and so on.
            sessions: The session of each trial, `(trials,)`.
        """
        return [
            Recording(**fields)
            for fields in constructors.from_arrays(signals, labels, subjects, sfreq, unit, channels, sessions)
        ]
