"""A methods paragraph written from the config, and how to reproduce the run."""

import shlex
from typing import Any

from eeglight.core.errors import listing
from eeglight.data.settings import AdaptSettings
from eeglight.predictors.fold_context import BY_ITSELF
from eeglight.report.page import Code, Section
from eeglight.report.words import metric_name, setting
from eeglight.runs.record import Record
from eeglight.runs.status import shortfall
from eeglight.runs.stored import StoredRun

ORDER = 70


def section(run: StoredRun, summary: dict[str, Any]) -> Section:
    tree, record = run.tree, run.record
    ensembles = [fit.result.extras["blend"] for fit in run.chosen() if "blend" in fit.result.extras]
    has_epochs = not ensembles and any(fit.result.history for fit in run.chosen())
    by_itself = any(fit.result.trained == BY_ITSELF for fit in run.chosen())
    sentences = [_data(record, tree), _windows(record, tree), _folds(record, tree, bool(ensembles))]
    sentences += [_training(tree, has_epochs, by_itself), *([_ensemble(ensembles)] if ensembles else [])]
    sentences += _around_the_model(run)
    if record.kind == "evaluation":
        sentences[2:] = [_evaluated(run), *_around_the_model(run)]
    if len(record.candidates) > 1:
        sentences.append(
            f"{len(record.candidates)} settings of {listing(tree['sweep']['space'])}, replacing the values above, "
            f"were compared ({tree['sweep']['method'].replace('_', ' ')} search); each fold was tested with "
            f"the one of best validation {metric_name(record.metric)} in that fold."
        )
    sentences.append(
        "Intervals are Student's, with a standard error from a bootstrap of whole units; its variance was doubled "
        "where folds trained on each other's test units."
    )
    if test := summary.get("controls", {}).get("permutations"):
        sentences.append(f"The whole procedure was repeated on {len(test['scores'])} permutations of the labels.")
    if missing := shortfall(run):
        sentences.insert(0, f"{missing} This is what was planned.")
    data = f" --data {shlex.quote(record.data['path'])}" if record.data["path"] else ""
    again = "evaluate FILE --out DIR" if record.kind == "evaluation" else f"{record.kind} config.yaml"
    command = tree["provenance"]["command"] or f"eeglight {again}{data}"
    versions = ", ".join(f"{name} {version}" for name, version in tree["provenance"]["versions"].items())
    return Section("Methods", [" ".join(sentences), Code(command), f"With {versions}. config.yaml has every setting."])


def _around_the_model(run: StoredRun) -> list[str]:
    tree, sentences = run.tree, []
    if steps := tree.get("transforms"):
        sentences.append(f"These transforms were fitted on the training side: {', '.join(map(_part, steps))}.")
    if run.record.adapted:
        sentences.append(AdaptSettings(**tree["adapt"]).describe())
    calibrate = tree.get("calibrate", {}) if run.objective.has_classes else {}
    if calibrate.get("probabilities"):
        sentences.append("Probabilities were calibrated on validation windows by Platt scaling.")
    if metric := calibrate.get("threshold"):
        sentences.append(f"The decision threshold was set on validation windows, for {metric_name(metric)}.")
    return sentences


def _evaluated(run: StoredRun) -> str:
    text = f"A model that was trained before, {_part(run.tree['model'])}, was scored on all of them."
    for about in (fit.result.extras["evaluated"] for fit in run.chosen()):
        origin, metric = about["provenance"], run.objective.headline
        text += f" It was exported from the run {origin['experiment']} as {about['file']}."
        if (before := origin["scores"].get(metric, {}).get("mean")) is not None:
            text += f" In that run, its cross-validated {metric_name(metric)} was {before:.3f}."
    return text


def _data(record: Record, tree: dict[str, Any]) -> str:
    data, steps = record.data, tree["preprocess"]
    people = f" of {data['subjects']} subjects" if data["subjects"] else ""
    done = [f"re-referenced to {steps['reference']}"] if steps["reference"] else []
    done += [f"converted to the montage {steps['montage']}"] if steps.get("montage") else []
    for key, verb in (
        ("highpass", "high-pass filtered"),
        ("lowpass", "low-pass filtered"),
        ("notch", "notch filtered"),
    ):
        done += [f"{verb} at {steps[key]:g} Hz"] if 0 < (steps[key] or 0) < data["sfreq"] / 2 else []
    done += [f"z-scored per {steps['zscore']} without labels"] if steps["zscore"] else []
    phase = "causal" if steps.get("causal") else "zero-phase"
    design = f" ({phase} Butterworth, order {steps['order']})" if steps["highpass"] or steps["lowpass"] else ""
    channels = len(data["channels"])
    return (
        f"We used {data['recordings']}{' simulated' * record.simulated} recordings{people} ({data['corpus']}; "
        f"{data['hours']:.3g} h), with {channels} channel{'s' * (channels > 1)} at {data['sfreq']:g} Hz."
        + (f" Signals were {', '.join(done)}{design}." if done else "")
        + (f" Windows over {limit:g} µV from peak to peak were dropped." if (limit := steps.get("reject_uv")) else "")
    )


def _windows(record: Record, tree: dict[str, Any]) -> str:
    window = tree["window"]
    text = f"Windows of {window['seconds']:g} s were cut within labelled spans, with {window['overlap']:.0%} overlap"
    if window["positive_overlap"] is not None:
        text += f" ({window['positive_overlap']:.0%} for {record.positive})"
    if window["negative_ratio"]:
        text += f"; each side kept at most {window['negative_ratio']:g} others per {record.positive} window"
    return text + "." + " Labels were permuted, as a control." * record.shuffled_labels


def _folds(record: Record, tree: dict[str, Any], has_inner_folds: bool) -> str:
    split = tree["split"]
    if record.leaky:
        return f"Windows were shuffled into {len(record.folds)} folds, which leaks signal between the sides."
    scope = ", within each subject" if record.per_subject else ""
    scope += f", grouped by {record.split_by}" * bool(record.split_by)
    validation = f"{split['val_fraction']:.0%} of the remaining {record.held_out} (at least one) validated"
    if split["holdout"] or split["official"]:
        part = (
            "The official test set was"
            if split["official"]
            else f"{split['holdout']:.0%} of the {record.held_out} were"
        )
        return f"{part} held out; the rest formed {len(record.folds)} training and validation splits{scope}."
    return f"{len(record.folds)} folds held out whole {record.held_out}{scope}, before windows were cut" + (
        f"; {validation}." if split["val_fraction"] and not has_inner_folds else "."
    )


def _ensemble(ensembles: list[dict[str, Any]]) -> str:
    tried = dict.fromkeys(family["name"] for one in ensembles for family in one["families"] if "weight" in family)
    return (
        f"It tried {listing(tried, 20)} on up to {max(one['inner_folds'] for one in ensembles)} inner folds of each "
        "training side, and added their outputs with non-negative weights that were fitted to the held-out predictions."
    )


def _training(tree: dict[str, Any], has_epochs: bool, by_itself: bool) -> str:
    train = tree["train"]
    text = f"The model was {_part(tree['model'])}"
    text += f", behind {_part(tree['front'])}" if tree["front"] else ""
    text += f", under the recipe {_part(tree['recipe'])}" if tree["recipe"] != {"name": "plain", "refit": False} else ""
    text += ". Inputs were standardised with the training side's statistics" if train["scaler"] else ""
    # Class weights are part of the loss, and a module with its own hooks computes that itself.
    is_balanced = train["balance"] and not (by_itself and train["balance"] == "weights")
    text += ". Classes were balanced in training" if is_balanced else ""
    text += f". Training windows were augmented ({_settings(train['augment'])})" if train.get("augment") else ""
    text += ". Targets were z-scored with those of the training side" if tree.get("objective") == "regression" else ""
    if not has_epochs:
        return text + "."
    monitor, times = train["monitor"], train.get("accumulate_grad_batches", 1)
    patience = f", stopping after {train['patience']} without improvement" if train["patience"] and monitor else ""
    kept = f"the {train['average_best']} epochs" if train["average_best"] > 1 else "the epoch"
    kept = f"{kept} of best validation {metric_name(monitor.removeprefix('val_'))}" if monitor else "the last epoch"
    optimizer = {"adam": "Adam", "adamw": "AdamW", "sgd": "SGD"}.get(str(train["optimizer"])) or _component(
        train["optimizer"]
    )
    means = f"{optimizer} (rate {train['lr']:g}, weight decay {train['weight_decay']:g})"
    means += f" and the loss {_component(train['loss'])}" if train.get("loss") else ""
    batches = f"{train['batch_size']}, {times} to a step," if times > 1 else train["batch_size"]
    callbacks = ", ".join(_component(one).removeprefix("own_") for one in train.get("callbacks", ()))
    return (
        f"{text}. Training used {'the hooks of its own LightningModule' if by_itself else means} on batches of "
        f"{batches} for up to {train['max_epochs']} epochs{patience}, and kept {kept}."
        f"{_step_limits(train)}{'' if by_itself else _schedule(train)}"
        f"{f' Its callbacks were {callbacks}.' * bool(callbacks)}"
    )


def _component(named: str | dict[str, Any]) -> str:
    return named if isinstance(named, str) else _part(named)


def _step_limits(train: dict[str, Any]) -> str:
    sentences = {
        "max_steps": " It ended at the latest with the epoch that reached {} steps.",
        "min_steps": " It did not stop early within the first {} steps.",
        "patience_steps": " The patience was at least {} steps." if train["patience"] else "",
    }
    return "".join(sentence.format(train[key]) for key, sentence in sentences.items() if train.get(key))


def _schedule(train: dict[str, Any]) -> str:
    if train.get("schedule", "constant") not in ("constant", "cosine"):
        return f" The rate followed {_component(train['schedule'])}."
    text = f" The rate rose linearly over the first {steps} steps." if (steps := train.get("warmup_steps")) else ""
    return text + " The rate fell along a cosine." * (train.get("schedule") == "cosine")


def _part(section: dict[str, Any]) -> str:
    settings = _settings(section)
    return f"{section['name']} ({settings})" if settings else section["name"]


def _settings(section: dict[str, Any]) -> str:
    """List the settings. One of null is left out, because it stands for a default as often as for nothing."""
    given = {key: value for key, value in section.items() if key != "name" and value is not None}
    return "; ".join(f"{key} {setting(value)}" for key, value in given.items())
