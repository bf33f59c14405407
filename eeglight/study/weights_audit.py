"""The audit of trained weights: no fold may be tested on what they have learned from."""

from typing import Any

import numpy as np

from eeglight.config.schema import Config
from eeglight.core.errors import InputError, listing
from eeglight.corpora.corpus import access_to
from eeglight.data.copies.trained_on import TrainedOn
from eeglight.data.plan import Plan
from eeglight.models.base import MODELS
from eeglight.models.braindecode.encoders import pretraining_notes
from eeglight.models.start import split_start
from eeglight.predictors.fine_tuning.weights_file import Origin, WeightsFile
from eeglight.simulation.simulate import any_simulated

_FILTERS = ("reference", "highpass", "lowpass", "notch", "causal")


def audit_weights(config: Config, plan: Plan) -> list[str]:
    """Refuse weights that were trained on a test side. Return the notes on them for the user."""
    if not (start := split_start(config.model)[1]):
        return []
    file = WeightsFile(str(start.weights))
    known, dataset, name = file.trained_on(), plan.splits.dataset, file.path.name
    notes = _differences(file.origin, plan, name) if file.origin else []
    if MODELS.provider(config.model.name) and not known.complete:
        from eeglight.models.braindecode.saved import input_notes

        notes += pretraining_notes(config.model.name, config.corpus.name)
        notes += [] if file.origin else input_notes(config.model, str(start.weights), dataset.channels, dataset.sfreq)
    if not known.complete:
        notes.append(
            f"{name} does not say all that it was trained on, so the audit cannot cover that. If it included the "
            f"people who are tested here, the scores are too high."
        )
    if config.split.unit == "window" or plan.unprepared:
        return notes
    tested = np.unique(np.concatenate([sides.test.recording for sides in plan.splits.folds])).tolist()
    seen = known.find(plan.selection.recordings)
    _refuse(file, "recordings", [dataset.names[index] for index in np.intersect1d(seen, tested).astype(int)])
    if seen:
        notes.append(f"{name} was trained on {len(seen)} of these recordings. None of them is on a test side.")
    if config.split.unit == "subject" and plan.corpus.knows_subjects:
        people, corpus = [dataset.subjects[index] for index in tested], public_corpus(config, plan)
        _refuse(file, "people", known.shared_ids(people, corpus) if corpus else [])
        if shared := known.shared_ids(people):
            notes.append(
                f"The data that {name} was trained on also has the subject ids {listing(shared)}. If they are the "
                f"same people, those were not held out."
            )
    return notes


def inherited(config: Config) -> TrainedOn:
    """Return what a model of this config has learned from before its own training starts."""
    start = split_start(config.model)[1]
    return WeightsFile(str(start.weights)).trained_on() if start else TrainedOn(complete=True)


def public_corpus(config: Config, plan: Plan) -> str | None:
    """Return the name of the corpus, if one of its subject ids means the same person in every copy."""
    if not plan.corpus.knows_subjects or not access_to(config.corpus.name) or any_simulated(plan.selection.recordings):
        return None
    return config.corpus.name


def _refuse(file: WeightsFile, what: str, names: list[str]) -> None:
    if names:
        raise InputError(
            f"{file.name} was trained on {len(names)} of the {what} that this run would test on: {listing(names)}. "
            f"Leave those out of the data, or use weights that were trained on other people."
        )


def _differences(origin: Origin, plan: Plan, name: str) -> list[str]:
    now = vars(plan.selection.pipeline)
    then: dict[str, Any] = {"causal": False, **origin.pipeline, "channels": origin.signal.channels}
    differing = [key for key in ("channels", "sfreq", *_FILTERS) if now[key] != then[key]]
    written = {key: list(then[key]) if key == "channels" else then[key] for key in differing}
    settings = ", ".join(f"preprocess.{key}={'null' if value is None else value}" for key, value in written.items())
    notes = [f"{name} was trained on signal that was preprocessed differently, with {settings}."] if settings else []
    return notes + [f"{name} was trained on simulated signal."] * ("SIMULATED" in origin.stamps)
