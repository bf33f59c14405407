"""What a corpus reader returns, and how readers are registered."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from eeglight.core.registry import Factory, Registry

if TYPE_CHECKING:
    from eeglight.corpora.recording import Recording
    from eeglight.io.account import Item

CORPORA = Registry("corpus", "eeglight.corpora.own", "eeglight.corpora.public")


@dataclass(frozen=True)
class Corpus:
    """Labelled recordings, in a stable order (by time within a subject).

    Attributes:
        classes: Class names in their fixed order.
        positive: The class that sensitivity and precision refer to, unless the experiment names another.
        channels: The channels to use unless the experiment names others. None stands for all common EEG channels.
        knows_subjects: False where the corpus has no person ids, so that `subject` only names the recording.
        event: What one positive span is called, where it is an event: "seizure".
        complete: Whether this is the whole published corpus, so that a paper's figure is comparable.
        notes: What the reader skipped, assumed or could not verify. They appear in every output.
        shortfall: What the copy lacks of the published corpus. A run notes it too, unless the copy is simulated.
        account: What eeglight's own readers made of each recording's events, and of the table that lists them.
        read_more: Opens further recordings that have no label. It is called only for a recipe that uses them.

    Example:
        >>> recordings = eeglight.Recording.from_arrays(X, y, subjects=people, sfreq=128, unit="uV")
        >>> corpus = eeglight.Corpus(recordings, classes=("rest", "move"), positive="move")
    """

    recordings: Sequence["Recording"]
    classes: tuple[str, ...]
    positive: str | None = None
    channels: tuple[str, ...] | None = None
    knows_subjects: bool = True
    event: str | None = None
    complete: bool = False
    notes: tuple[str, ...] = ()
    shortfall: tuple[str, ...] = ()
    account: Mapping[str, Sequence["Item"]] = field(default_factory=dict, hash=False, compare=False, repr=False)
    read_more: Callable[[], Sequence["Recording"]] = field(default=tuple, hash=False, compare=False, repr=False)

    def unlabelled(self) -> list["Recording"]:
        """Return the recordings that have no label."""
        return [*(one for one in self.recordings if all(span.label is None for span in one.spans)), *self.read_more()]


@dataclass(frozen=True)
class Remote:
    """Where an open corpus can be downloaded.

    Attributes:
        size: What a default download takes, in words: "9 GB".
        files: Paths below `base_url`, where there is no checksum list. Archives among them are unpacked.
        checksums: The name of a `sha256sum` listing at `base_url`, which then also lists the files.
        index: Small files that are fetched first, because `choose` reads them.
        choose: `choose(paths, folder, everything, subjects)` picks the paths to download.
        full_size: What `--all` takes, where that is more.
    """

    base_url: str
    size: str
    files: tuple[str, ...] = ()
    checksums: str | None = None
    index: tuple[str, ...] = ()
    choose: Callable[..., list[str]] | None = None
    full_size: str | None = None


@dataclass(frozen=True)
class Access:
    """How to get a corpus: its page, its terms, the layout that the reader expects, and its download."""

    homepage: str
    terms: str
    layout: str
    remote: Remote | None = None


_ACCESS: dict[str, Access] = {}


def register_corpus(name: str, access: Access | None = None) -> Callable[[Factory], Factory]:
    """Register `read(path, *, settings...)`, which returns a list of `Recording`s or a `Corpus`.

    Args:
        name: What experiments call the corpus.
        access: Where `eeglight fetch` finds it. Only the corpora that ship with eeglight need this.

    Example:
        >>> @eeglight.register_corpus("my_lab")
        ... def my_lab(path, *, pattern="*.edf"):
        ...     files = sorted(path.glob(pattern))  # such as 001_open.edf
        ...     return [eeglight.Recording.from_file(f, subject=f.stem[:3], label=f.stem[4:]) for f in files]
    """
    if access:
        _ACCESS[name] = access
    return CORPORA.register(name)


def access_to(name: str) -> Access | None:
    CORPORA.load(name)
    return _ACCESS.get(name)
