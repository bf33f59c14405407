"""The controls of a run: its repeats with the leaky split, with other seeds, and with shuffled labels."""

from dataclasses import replace
from statistics import fmean, stdev
from typing import Any

from eeglight.config.schema import Config
from eeglight.config.space import configure, parse_space
from eeglight.core.errors import require
from eeglight.core.files import read_json
from eeglight.core.hashing import digest
from eeglight.runs.stored import StoredRun

FOLDER = "controls"
PERMUTATION = "permutation-"
_LEAKY_FOLDS = 5


def control_configs(config: Config, leakage_gap: bool) -> dict[str, Config]:
    """Return the config of each control, by the name of its folder.

    Controls go neither to W&B nor to `sweep.storage`.
    """
    wandb, sweep = replace(config.wandb, mode="disabled"), replace(config.sweep, storage=None)
    base = replace(config, seeds=None, permutations=0, wandb=wandb, sweep=sweep)
    configs = {}
    if leakage_gap:
        split = config.split
        require(split.unit != "window", "--leakage-gap compares with the leaky split, and this run is already leaky.")
        folds = split.folds if isinstance(split.folds, int) else _LEAKY_FOLDS
        leaky = replace(
            split, unit="window", allow_leakage=True, folds=folds, official=False, contiguous=False, by=None
        )
        configs["leaky"] = replace(base, split=leaky, events=replace(config.events, enabled=False))
    for seed in config.all_seeds[1:]:
        folds_follow = config.split.seed == config.seed
        configs[f"seed-{seed}"] = replace(
            base, seed=seed, split=replace(base.split, seed=seed) if folds_follow else base.split
        )
    require(
        not (config.permutations and config.split.shuffle_labels),
        "--permutations tests the real labels, and --shuffle-labels replaces them. Give only one of the two.",
    )
    for number in range(1, config.permutations + 1):
        relabelled = replace(config.split, shuffle_labels=True, permutation=number)
        configs[f"{PERMUTATION}{number}"] = replace(
            base, split=relabelled, events=replace(config.events, enabled=False)
        )
    return configs


def leaky_twin(control: Config, run: StoredRun) -> Config:
    """Return the config of the leaky control.

    Candidates that cut different windows cannot share shuffled folds. In such a sweep, only the best one is repeated.
    """
    axes, best = parse_space(control.sweep.space), run.best()
    configs = [configure(control, axes, c.params) for c in run.record.candidates if run.fits(c)]
    if not best or len({digest(c.corpus, c.preprocess, c.window, c.split) for c in configs}) == 1:
        return control
    return configure(control, axes, best.params).with_overrides({"sweep.space": {}})


def control_scores(run: StoredRun, own: dict[str, Any]) -> dict[str, Any]:
    """Return the `controls` of a summary. `own` holds the run's own estimates."""
    means = {}
    for name in run.record.controls:
        summary = read_json(run.folder / FOLDER / name / "summary.json") or {}
        if summary.get("complete"):
            means[name] = {metric: estimate["mean"] for metric, estimate in summary["test"].items()}
    controls: dict[str, Any] = {"leaky": means.pop("leaky")} if "leaky" in means else {}
    metric = run.objective.headline
    permuted = [means.pop(name)[metric] for name in list(means) if name.startswith(PERMUTATION)]
    if (observed := own[metric]["mean"]) is not None and (scores := [one for one in permuted if one is not None]):
        reached = sum(score >= observed - 1e-9 for score in scores)
        p_value = (1 + reached) / (1 + len(scores))
        controls["permutations"] = {"metric": metric, "p_value": p_value, "reached": reached, "scores": scores}
    if means:
        runs = {str(run.tree["seed"]): {metric: estimate["mean"] for metric, estimate in own.items()}}
        runs |= {name.removeprefix("seed-"): scores for name, scores in means.items()}
        columns = {metric: [scores[metric] for scores in runs.values()] for metric in own}
        controls["seeds"] = {"runs": runs} | {
            name: {metric: None if None in values else statistic(values) for metric, values in columns.items()}
            for name, statistic in (("mean", fmean), ("std", stdev))
        }
    return controls


def permutations_in_words(test: dict[str, Any]) -> str:
    count, reached = len(test["scores"]), test["reached"]
    floor = f" With {count}, p cannot be lower." * (not reached)
    return f"{reached} of {count} relabellings scored as well as the real labels: p = {test['p_value']:.2g}.{floor}"
