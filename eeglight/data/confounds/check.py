"""Checking whether the label can be predicted without the EEG, and saying what to do about it.

A *nuisance* is a fact other than the EEG, such as the file or the sampling rate. Each nuisance is scored on the run's
own folds. It becomes a *concern* when its score is large and also higher than chance would explain. To judge the
latter, it is scored again on labels that were exchanged at random.

A list of nuisances cannot foresee what a combination of settings does. So the study is also rehearsed on noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from eeglight.core.errors import listing
from eeglight.corpora.recording import Recording
from eeglight.data.confounds.baseline import LARGE, Baseline, Score
from eeglight.data.confounds.clocks import Clocks, clocks_of
from eeglight.data.confounds.cures import cure, cure_of_centring
from eeglight.data.confounds.nuisances import Kind, Nuisance, nuisances
from eeglight.data.confounds.rehearsal import Lead, Rehearsal
from eeglight.data.confounds.stand_in import PARTS, centring_steps
from eeglight.data.dataset import UNSCORED, Dataset
from eeglight.data.splitting.relabelling import as_assigned, outcomes
from eeglight.data.splitting.splits import Splits

_ADDS = 0.15
_UNEVEN = 0.2
# The stand-in's lead is a concern from this share of the way to a perfect score, and this many standard deviations.
_NOTABLE, _NOTABLE_BY_A_SETTING, _SURE = 0.2, 0.1, 2.5
# The level of significance for each setting of the equipment, and for all other nuisances together.
_FALSE_ALARMS = 0.05
_LUCK_OF_A_PERFECT_SCORE = 0.45
_RELABELLINGS = 2000


@dataclass(frozen=True)
class Findings:
    """The result of the check.

    `concerns` holds `{kind, score, message}`, worst first. `scores` holds `{kind, name, score, chance}` for each
    nuisance that varies, whether or not it is a concern.
    """

    concerns: list[dict[str, Any]]
    scores: list[dict[str, Any]]


def find_confounds(splits: Splits, recordings: Sequence[Recording], knows_people: bool = True) -> Findings:
    """Score every nuisance on the folds of `splits`, whose dataset was assembled from `recordings`."""
    dataset, values = splits.dataset, outcomes(splits.dataset)
    baseline = Baseline([(s.fold.subject, s.train + s.val, s.test) for s in splits.folds], dataset)
    clocks = clocks_of(recordings)
    every = list(nuisances(dataset, recordings, clocks, splits.span_units, knows_people))
    scored = dataset.spans.label != UNSCORED
    tried = []
    for nuisance in every:
        varies = nuisance.position is not None or np.ptp(nuisance.group[scored])
        if varies and nuisance.relabelling.can_change(np.where(scored, values, 0)):
            scorer = baseline.scorer(nuisance)
            if (score := scorer(values)).informed:
                tried.append((nuisance, score))
    tried.sort(key=lambda pair: -round(pair[1].value, 2))

    best: dict[str, dict[str, Any]] = {}
    found: dict[tuple[Kind, str], list[tuple[Nuisance, Score]]] = {}
    for nuisance, score in tried:
        row = {"kind": nuisance.kind, "name": nuisance.name, "score": round(score.value, 4), "chance": score.chance}
        best.setdefault(nuisance.name, row)
        limit = _luck_allowed(nuisance, score, len({other.name for other, _ in tried}))
        if score.is_large(nuisance) and _beats_luck(baseline.scorer(nuisance), nuisance, values, score, limit):
            found.setdefault((nuisance.kind, nuisance.name * (nuisance.kind == "column")), []).append((nuisance, score))
    concerns: list[dict[str, Any]] = [
        {"kind": kind, "score": round(own[0][1].value, 4), "message": _message(own, splits, every, knows_people)}
        for (kind, _), own in found.items()
    ]
    rows = list(best.values())
    if not splits.is_leaky:  # that split has its own stamp
        rehearsed = _rehearse(splits, clocks, every, knows_people, {concern["kind"] for concern in concerns})
        concerns, rows = concerns + rehearsed.concerns, rows + rehearsed.scores
    concerns = sorted(concerns + _uneven_rejection(splits), key=lambda concern: -round(concern["score"], 2))
    return Findings(concerns, sorted(rows, key=lambda row: get_args(Kind).index(row["kind"])))


def rehearsal_name(dataset: Dataset) -> str | None:
    """Return the name under which `Findings.scores` lists the stand-in, if the dataset has a step that centres it."""
    steps = centring_steps(dataset)
    return f"noise, after {' and '.join(steps)}{' per session' * (dataset.adapt.per == 'session')}" if steps else None


def _rehearse(splits: Splits, clocks: Clocks, every: list[Nuisance], knows_people: bool, told: set[str]) -> Findings:
    """Score the stand-in as it is, and after the run's centring. `told` are the kinds that have a concern already."""
    dataset, concerns, rows = splits.dataset, [], []
    rehearsal = Rehearsal(splits, clocks, as_assigned(dataset))
    chance = 1 / len(np.unique(dataset.spans.label[dataset.spans.label != UNSCORED]))

    def score_of(lead: Lead) -> float:
        return round(chance + lead.share * (1 - chance), 4)

    def concern(kind: str, lead: Lead, cause: str) -> dict[str, Any]:
        feat = "predicts the label" if dataset.spans.value is None else "tells the lower from the higher values"
        evidence = f"{feat} at {score_of(lead):.2f} (balanced accuracy; chance is {chance:.2f})"
        return {"kind": kind, "score": score_of(lead), "message": f"Noise in place of the EEG {evidence}. {cause}"}

    # Nothing in the stand-in links one person to another, so by itself it cannot score on new people.
    plain = rehearsal.lead(_NOTABLE) if rehearsal.trains_on_tested_people else Lead(0.0)
    if plain.share > _SURE * plain.luck and not told.intersection(PARTS):
        part = max(PARTS, key=lambda part: rehearsal.lead(np.inf, parts=[part]).share)
        culprit = next(nuisance for nuisance in every if nuisance.kind == part)
        cause = f"It is recognised by {culprit.name}. {cure(culprit, splits, every, knows_people)}"
        concerns.append(concern(part, plain, cause))
    if steps := list(centring_steps(dataset)):
        centred = rehearsal.lead(_NOTABLE_BY_A_SETTING, steps)
        rows.append({"kind": "centring", "name": rehearsal_name(dataset), "score": score_of(centred), "chance": chance})
        # Labels that fell like this by luck are no excuse where a setting makes a large score of them.
        is_sure = centred.share > _SURE * (centred.error if centred.share >= LARGE else centred.luck)
        is_explained = (concerns or told.intersection(PARTS)) and centred.share < plain.share + _NOTABLE
        if is_sure and not is_explained:
            setting = max(steps, key=lambda step: len(steps) > 1 and rehearsal.lead(np.inf, [step]).share)
            concerns.append(concern("centring", centred, cure_of_centring(setting, splits, knows_people)))
    return Findings(concerns, rows)


def _uneven_rejection(splits: Splits) -> list[dict[str, Any]]:
    shares = splits.rejected
    if not shares or (gap := max(shares.values()) - min(shares.values())) < _UNEVEN:
        return []
    least, *_, most = sorted(shares, key=shares.__getitem__)
    message = (
        f"preprocess.reject_uv drops {shares[most]:.0%} of '{most}' and {shares[least]:.0%} of '{least}'. Large "
        "signals follow the label. If they are artefacts, the smaller ones that remain may give it away: look at "
        "`eeglight explain`. If they are not, the scores leave out much of that class: raise the limit."
    )
    return [{"kind": "rejection", "score": round(0.5 + gap / 2, 4), "message": message}]


def _luck_allowed(nuisance: Nuisance, score: Score, nuisances_tried: int) -> float:
    # With a handful of people, groups can coincide with the classes by chance. The study is still confounded.
    if score.value > 0.995 and (nuisance.rule == "same" or nuisance.kind == "time"):
        return _LUCK_OF_A_PERFECT_SCORE
    return _FALSE_ALARMS if nuisance.setting else _FALSE_ALARMS / nuisances_tried


def _beats_luck(
    scorer: Callable[[np.ndarray], Score], nuisance: Nuisance, values: np.ndarray, score: Score, limit: float
) -> bool:
    """Tell whether at most the share `limit` of the relabellings score as well as the real labels.

    It stops as soon as the answer is clear. The real score must also be much higher than that of the relabellings.
    Otherwise the time within a file would be blamed for what the file itself predicts.
    """
    rng, observed, scores, reached = np.random.default_rng(0), score.value, [], 0
    for count in range(1, _RELABELLINGS + 1):
        scores.append(scorer(values[nuisance.relabelling.draw(rng)]).value)
        reached += scores[-1] >= observed - 1e-9
        doubt = 3 * np.sqrt(count * limit)
        if reached > count * limit + doubt + 1:
            return False
        far_above = count % 30 == 0 and not reached and observed > np.mean(scores) + 6 * np.std(scores)
        if far_above or reached < count * limit - doubt:
            break
    return reached <= len(scores) * limit and observed - np.mean(scores) >= _ADDS * (1 - score.chance)


def _message(found: list[tuple[Nuisance, Score]], splits: Splits, every: list[Nuisance], knows_people: bool) -> str:
    nuisance, score = found[0]
    if score.chance:
        feat = f"predicts the label at {score.value:.2f} (balanced accuracy; chance is {score.chance:.2f})"
    else:
        feat = f"explains {score.value:.2f} of the target's variance"
    others = dict.fromkeys(other.name for other, _ in found if other.name != nuisance.name and other.kind != "time")
    also = f" The same holds for {listing(others)}." if others else ""
    evidence = f"{nuisance.name[0].upper()}{nuisance.name[1:]} alone {feat}.{also}"
    return f"{evidence} {cure(nuisance, splits, every, knows_people)}"
