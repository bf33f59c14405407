"""The Bonn corpus (Andrzejak et al. 2001): five sets of 100 single-channel segments of 23.6 s."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from eeglight.core.errors import listing, require, unknown
from eeglight.corpora.corpus import Access, Corpus, Remote, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.io.formats.segments import find_segments, text_source

SFREQ = 173.61
SETS = "ZONFS"
FILES_PER_SET = 100
_BY_LETTER = dict(zip("ABCDE" + SETS, SETS * 2, strict=True))

_ACCESS = Access(
    homepage="https://www.ukbonn.de/epileptologie/arbeitsgruppen/ag-lehnertz-neurophysik/downloads/",
    terms="Open download; see the page for its terms, and cite Andrzejak et al. 2001.",
    layout="Z001.txt to S100.txt in any folders, loose or in their five zip files",
    remote=Remote(
        "https://www.ukbonn.de/site/assets/files/",
        "3 MB",
        files=("21874/z.zip", "21872/o.zip", "21871/n.zip", "21870/f.zip", "21875/s.zip"),
    ),
)


@register_corpus("bonn", access=_ACCESS)
def read_bonn(path: Path, *, classes: dict[str, list[str]] | None = None) -> Corpus:
    """Bonn: single-channel segments, by default interictal (sets N and F) against ictal (set S).

    `classes` groups the sets in any other way: `{healthy: [Z, O], ictal: [S]}`.
    """
    labels = label_sets(classes or {"interictal": ["N", "F"], "ictal": ["S"]})
    segments = find_segments(path, rf"([{SETS}])(\d{{3}})\.txt")
    require(segments, f"{path} holds no Bonn file. Expected {_ACCESS.layout}.")
    counts = Counter(letter.upper() for letter, _ in segments)
    absent = [letter for letter in labels if not counts[letter]]
    require(not absent, f"{path} has no file of set {listing(absent)}. Add it, or leave it out of corpus.classes.")
    recordings = []
    for (letter, number), segment in sorted(segments.items()):
        if label := labels.get(letter.upper()):
            name, source = letter.upper() + number, text_source(segment, SFREQ)
            recordings.append(Recording(name, name, source, (Span(0, source.header().duration_s, label),)))
    return corpus_of_sets(recordings, labels, counts)


def label_sets(classes: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Return the class of each set that `corpus.classes` names, as Z O N F S or as the paper's A to E."""
    require(len(classes) >= 2, "corpus.classes needs two classes or more, as in {healthy: [Z, O], ictal: [S]}.")
    labels: dict[str, str] = {}
    for label, letters in classes.items():
        require(label and letters, f"corpus.classes: '{label}' needs a name and one or more of {listing(SETS)}.")
        for letter in letters:
            if (key := _BY_LETTER.get(letter.upper())) is None:
                raise unknown("set in corpus.classes", letter, _BY_LETTER)
            require(key not in labels, f"corpus.classes names set {key} twice. Each set has one class.")
            labels[key] = label
    return labels


def corpus_of_sets(recordings: Sequence[Recording], labels: Mapping[str, str], counts: Mapping[str, int]) -> Corpus:
    """Build the corpus. Of two classes, the positive one has the set nearest to a seizure, in the order Z O N F S."""
    classes = tuple(dict.fromkeys(labels.values()))
    partial = [f"{letter} has {counts[letter]}" for letter in labels if counts[letter] != FILES_PER_SET]
    return Corpus(
        recordings,
        classes,
        positive=labels[max(labels, key=SETS.index)] if len(classes) == 2 else None,
        knows_subjects=False,
        complete=not partial,
        shortfall=(f"A published set has {FILES_PER_SET} recordings; here {listing(partial)}.",) if partial else (),
    )
