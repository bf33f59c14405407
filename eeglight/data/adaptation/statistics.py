"""The statistics by which a model's input is adapted to each person, or to each session of a person."""

from collections.abc import Callable, Hashable

import numpy as np

from eeglight.core.errors import require
from eeglight.data.adaptation.readable import person_numbers, readable_part, within_readable
from eeglight.data.dataset import Dataset
from eeglight.data.settings import AdaptSettings, WindowSettings
from eeglight.data.windows.cutting import Windows, cut
from eeglight.data.windows.readers import Reader
from eeglight.data.windows.sources import Adapter, StoredWindows, WindowSource
from eeglight.signals import alignment
from eeglight.signals.input_spec import Features

Part = tuple[WindowSource, Windows]


class PersonStatistics:
    """One person or session.

    Args:
        sample: The windows from which the statistics are taken.
        labelled: The windows whose labels may be read, for `adapt.labels`.
    """

    def __init__(self, name: str, settings: AdaptSettings, sample: Part, labelled: Part | None = None) -> None:
        self.name, self.settings, self.sample, self.labelled = name, settings, sample, labelled
        self._changes: dict[Hashable, alignment.Alignment] = {}

    def change(
        self, key: Hashable, reader: Callable[[WindowSource], Reader], features: Features | None
    ) -> alignment.Alignment:
        """Return a function that adapts the values that `reader` gives. It is computed once for each `key`."""
        if key not in self._changes:
            source, windows = self.sample
            require(len(windows), self.settings.too_short(self.name))
            values, kind = reader(source)(windows), features.kind if features else "signal"
            if features and kind == "numbers":
                self._changes[key] = alignment.centring(values, features.unscaled)
            else:
                method = alignment.recentring if kind == "covariances" else alignment.whitening
                self._changes[key] = method(values, self.settings.mean)
        return self._changes[key]


def stored_windows(dataset: Dataset, window: WindowSettings, length: int) -> StoredWindows:
    """Return the dataset's windows of `length` samples, with an adapter if its `adapt` asks for one."""
    source = StoredWindows(dataset, window)
    return source.adapted(PersonAdapter.of(dataset, window, length)) if dataset.adapt.mode else source


class PersonAdapter(Adapter):
    """Adapts each window to the person of its recording. `of_recording` holds their places in `members`."""

    def __init__(self, members: list[PersonStatistics], of_recording: np.ndarray | None = None) -> None:
        self.members, self._of_recording = members, of_recording

    @classmethod
    def of(cls, dataset: Dataset, window: WindowSettings, length: int) -> "PersonAdapter":
        plain, person = WindowSettings(seconds=window.seconds), person_numbers(dataset)
        readable = StoredWindows(readable_part(dataset, length), plain)
        sample, stored = cut(readable.dataset, plain), StoredWindows(dataset, window)
        labelled = within_readable(dataset, cut(dataset, window)) if dataset.adapt.labels else None
        members = []
        for one, recording in enumerate(np.unique(person, return_index=True)[1]):
            name = dataset.subjects[recording] if dataset.adapt.per == "subject" else dataset.sessions[recording]
            known = None if labelled is None else (stored, labelled[person[labelled.recording] == one])
            members.append(
                PersonStatistics(name, dataset.adapt, (readable, sample[person[sample.recording] == one]), known)
            )
        return cls(members, person)

    def groups(self, windows: Windows) -> list[tuple[PersonStatistics, np.ndarray]]:
        """Return each person among these windows, with a mask of the rows that are theirs."""
        places = np.zeros(len(windows), int) if self._of_recording is None else self._of_recording[windows.recording]
        return [(self.members[place], places == place) for place in np.unique(places)]

    def adapt(
        self,
        values: np.ndarray,
        windows: Windows,
        key: Hashable,
        reader: Callable[[WindowSource], Reader],
        features: Features | None,
    ) -> np.ndarray:
        for person, rows in self.groups(windows):
            values[rows] = person.change(key, reader, features)(values[rows])
        return values
