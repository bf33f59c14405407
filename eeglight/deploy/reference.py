"""The reference belongs to a model: it is stored with an export, and new recordings are brought to it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from eeglight.core.errors import listing
from eeglight.core.progress import say
from eeglight.corpora.recording import Recording
from eeglight.data.dataset import Dataset
from eeglight.deploy.exported import ExportedModel
from eeglight.io.reference import (
    AVERAGE,
    LINKED_EARS,
    UNKNOWN,
    UNNAMED_ELECTRODE,
    Rereferenced,
    depends_on_reference,
    differ,
    in_words,
    reference_of,
    referential,
    sums_to_zero,
)
from eeglight.io.source import Source
from eeglight.signals.channels import canonical

_ADVICE = (
    "Its scores may be meaningless. A model that is trained with preprocess.reference=average takes any reference."
)


def trained_reference(dataset: Dataset, recordings: Sequence[Recording], used: Sequence[int]) -> dict[str, Any]:
    """Describe the references of the `used` recordings for an export.

    `electrodes` are those whose mean is the reference. There are none if that is not known, or if it varies.
    """
    names = sorted({dataset.entries[index].reference for index in used})
    first, electrodes = recordings[used[0]], list[str]()
    if names == [AVERAGE] and sums_to_zero(first.source, first.extent):
        electrodes = [canonical(first.source.header().names[at]) for at in referential(first.source)]
    elif len(names) == 1 and names[0] not in (AVERAGE, UNNAMED_ELECTRODE, UNKNOWN):
        electrodes = ["A1", "A2"] if names[0] == LINKED_EARS else names
    return {"names": names, "electrodes": electrodes}


def with_reference(model: ExportedModel, source: Source) -> tuple[Source, list[str]]:
    """Return the source as the model expects it, where it can be converted, and what the user must be told."""
    trained: Mapping[str, Any] | None = model.provenance.get("reference")  # older exports have none
    open_ones = list(filter(depends_on_reference, model.pipeline.channels))
    if not trained or model.pipeline.reference or not open_ones:
        return source, []
    header, own = source.header(), reference_of(source)
    places = {canonical(name): at for at, name in reversed(list(enumerate(header.names)))}
    changed = {*referential(source), *(places[name] for name in open_ones if name in places)}
    against = [places[name] for name in trained["electrodes"] if name in places]
    is_possible = against and len(against) == len(trained["electrodes"])
    is_possible = is_possible and len({header.channels[at].sfreq for at in (*changed, *against)}) == 1
    # An average over other electrodes is another reference.
    is_other_average = own == AVERAGE and is_possible and trained["names"] == [AVERAGE] and set(against) != changed
    if own in trained["names"] and not is_other_average:
        return source, []
    theirs = " or ".join(map(in_words, trained["names"]))
    ours = "the average of other electrodes" if is_other_average else in_words(own)
    found = f"Its channels are measured against {ours}, and the model's were measured against {theirs}."
    if is_possible:
        return Rereferenced(source, sorted(changed), against), [f"{found} They are converted to the model's reference."]
    if all(differ(own, name) for name in trained["names"]):
        lacking = [name for name in trained["electrodes"] if name not in places]
        why = f" without the electrodes {listing(lacking)}" if lacking else ""
        return source, [f"{found} It cannot be converted{why}. {_ADVICE}"]
    is_doubtful = own == UNKNOWN and not {UNNAMED_ELECTRODE, UNKNOWN} & set(trained["names"])
    return source, [f"{found} Make sure that the two are the same."] if is_doubtful else []


def converted(model: ExportedModel, source: Source, name: str) -> Source:
    """Return the source as the model expects it, and print what the user must know."""
    source, notes = with_reference(model, source)
    for note in notes:
        say(f"{name}: {note}")
    return source


def all_with_reference(
    model: ExportedModel, recordings: Sequence[Recording]
) -> tuple[tuple[Recording, ...], list[str]]:
    brought, concerned = [], dict[str, list[str]]()
    for recording in recordings:
        source, notes = with_reference(model, recording.source)
        brought.append(replace(recording, source=source))
        for note in notes:
            concerned.setdefault(note, []).append(recording.name)
    return tuple(brought), [f"{listing(names, 3)}: {note}" for note, names in concerned.items()]
