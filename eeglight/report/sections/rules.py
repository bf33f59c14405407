"""The rules of a fuzzy inference system."""

from collections import Counter
from typing import Any

from eeglight.core.files import check_format, read_json
from eeglight.report.page import Block, Section, Table
from eeglight.runs.stored import StoredRun

ORDER = 38
_FORMAT = 1
_MOST_RECURRING = 15


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    systems = _systems(run)
    if not systems:
        return None
    fold, shown = next(iter(systems.items()))
    shares = ", ".join(f"{share:.2f} for {name}" for name, share in shown["otherwise"].items())
    blocks: list[Block] = [
        f"This is the whole model of fold {fold}. A rule votes for its class with its weight times the product of its "
        f"conditions' memberships. Every window also gets the votes {shares}. A class's probability is its share of "
        f"all votes."
    ]
    if not shown["rules"]:
        return Section("Fuzzy rules", [*blocks, "No rule told the classes apart on this fold's training side."])
    blocks += [_rules(shown), _sets(shown)]
    return Section("Fuzzy rules", [*blocks, _recurring(list(systems.values()))] if len(systems) > 1 else blocks)


def _systems(run: StoredRun) -> dict[int, dict[str, Any]]:
    """Return the fuzzy system of each fold, for the candidate with rules that validates best."""
    for candidate in run.ranked():
        paths = {fit.fold: fit.folder / "rules.json" for fit in run.fits(candidate) if "rules.json" in fit.result.files}
        if systems := {fold: stored for fold, path in paths.items() if (stored := read_json(path))}:
            for fold, stored in systems.items():
                check_format(stored, _FORMAT, paths[fold])
            return systems
    return {}


def _rules(system: dict[str, Any]) -> Table:
    rows = [
        [
            f"IF {' AND '.join(f'{name} is {term}' for name, term in rule['if'])} THEN {rule['then']}",
            *(rule[key] for key in ("weight", "coverage", "confidence")),
        ]
        for rule in system["rules"]
    ]
    caption = (
        "The rules are in the order in which they were learned. Coverage is how strongly a rule applies to a window, "
        "on average. Confidence is the share of that which falls on the rule's own class. Both come from the training "
        "side, so new data will give a lower confidence."
    )
    return Table("fuzzy_rules", ("rule", "weight", "coverage", "confidence"), rows, caption)


def _sets(system: dict[str, Any]) -> Table:
    rows = [[name, *(f"{power:.3g}" for power in peaks)] for name, peaks in system["peaks"].items()]
    caption = (
        "The band power at which each word holds fully, in µV² unless the signal was standardised or whitened. These "
        "are the 10th, 50th and 90th percentiles in training. Between them, membership is linear in log power."
    )
    return Table("fuzzy_sets", ("input", "low, up to", "medium", "high, from"), rows, caption)


def _recurring(systems: list[dict[str, Any]]) -> Table:
    counts: Counter[tuple[str, str]] = Counter()
    for system in systems:
        pairs = ((f"{name} is {term}", rule["then"]) for rule in system["rules"] for name, term in rule["if"])
        counts.update(list(dict.fromkeys(pairs)))
    rows = [[*pair, count / len(systems)] for pair, count in counts.most_common(_MOST_RECURRING)]
    caption = (
        "The conditions that most folds use. One that only a few folds use may hold only for the people in those folds."
    )
    return Table("fuzzy_conditions", ("condition", "speaks for", "share of folds"), rows, caption)
