"""Several families of models as one predictor, combined by how they do on inner folds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, LeakageError, require
from eeglight.core.files import check_format, read_json, write_json
from eeglight.core.registry import Choice
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.sources import WindowSource
from eeglight.models.ensemble_plan import EnsemblePlan, Family
from eeglight.predictors.base import FitRequest, Outcome, Predictor, Takes, Validation
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.ensemble.inner_folds import (
    HeldOut,
    Pairs,
    TriedFamily,
    at_most,
    blocks_of_time,
    design_of,
    grouped_pairs,
    train_family,
    try_family,
)
from eeglight.predictors.ensemble.patterns import patterns
from eeglight.predictors.ensemble.weights import Weighting, comparable, even_weighting
from eeglight.predictors.fold_context import FoldContext

FORMAT = 1
_MEMBERS = "members"


@dataclass(frozen=True)
class Member:
    factor: float
    model: Predictor


@dataclass(frozen=True)
class Factory:
    """How an ensemble builds and loads its members, which may be predictors of any kind."""

    build: Callable[[Blueprint, int, int], Predictor]
    load: Callable[[Path], Predictor]


class Ensemble(Predictor):
    """Its outputs are a weighted sum of its members' outputs. Each member has its own transforms."""

    def __init__(self, blueprint: Blueprint, plan: EnsemblePlan, factory: Factory) -> None:
        super().__init__(blueprint)
        self.plan, self.offset = plan, np.zeros(self.signal.n_classes)
        self.members: list[Member] = []
        self._factory = factory

    def _build(self, model: Choice, seed: int, threads: int) -> Predictor:
        return self._factory.build(replace(self.blueprint, model=model), seed, threads)

    def fit(self, fold: FoldContext, request: FitRequest) -> Outcome:
        require(
            not request.settings.adversarial,
            f"train.adversarial needs a network, and model={self.blueprint.model.name} is an ensemble. "
            f"Set train.adversarial=null.",
        )
        known = request.train + request.val if request.may_use_val else request.train
        design = design_of(fold, known)
        families = self.plan.families(design)
        grouped = grouped_pairs(fold, known, self.plan.inner_folds, request.seed)
        pairs = grouped or blocks_of_time(known, self.plan.inner_folds)
        tried, failed = self._try(fold, request, families, pairs or [(known, known)])
        held_out = HeldOut(tried, pairs, bool(request.settings.balance), self.objective) if pairs else None
        weighting = held_out.weighting() if held_out else even_weighting(len(tried), self.signal.n_classes)
        used = zip(tried, weighting.shares, strict=True)
        self._join([self._refitted(fold, request, one, known) if share else [] for one, share in used], weighting)
        # With one label for each person, a shift that the inner folds suggest is only those few people's own offsets.
        self.favours_no_class = bool(request.settings.balance) and not design.varies_within_people

        validation: Validation = ()  # unless it may be used, `request.val` is still held out
        if request.may_use_val:
            validation = (
                self._inner_ensembles(tried, grouped, held_out, weighting)
                if grouped and held_out
                else [(self, known[:0])]
            )
        notes = [f"The family {name} failed and was left out. {why}" for name, why in failed.items()]
        if not grouped:
            way = "weighted on blocks of time" if pairs else "given equal weights"
            notes.append(f"There were too few {fold.split.unit}s for inner folds, so the families were {way}.")
        scores = held_out.scores() if held_out else [None] * len(tried)
        extras = {"format": FORMAT, "families": _table(families, tried, failed, weighting, scores)}
        if held_out:
            leader = int(np.argmax(weighting.shares))
            found = patterns(fold, self.signal, *held_out.evidence(leader), design.time_locked)
            extras["patterns"] = {"family": tried[leader].family.name} | found
        return Outcome(self, validation, {"blend": extras | {"inner_folds": len(pairs)}}, tuple(notes))

    def _inner_ensembles(
        self, tried: list[TriedFamily], pairs: Pairs, held_out: HeldOut, final: Weighting
    ) -> Validation:
        """Return each inner fold's models, under weights that were fitted on the other folds' predictions.

        Their logits are as large as the final ensemble's, because a threshold that is chosen on them is applied to it.
        """
        validation = []
        for number, (_, val) in enumerate(pairs):
            inner = Ensemble(self.blueprint, self.plan, self._factory)
            weighting = held_out.weighting(without=number)
            if self.objective.has_classes:
                weighting = weighting.as_sure_as(final, held_out.outputs[:, held_out.fold == number])
            inner._join([[one.models[number]] for one in tried], weighting)
            validation.append((inner, val))
        return validation

    def _try(
        self, fold: FoldContext, request: FitRequest, families: list[Family], pairs: Pairs
    ) -> tuple[list[TriedFamily], dict[str, str]]:
        tried, errors = [], {}
        for family in (family for family in families if not family.left_out):
            try:
                tried.append(try_family(fold, self._build, request, family, pairs, self.plan.most_tried))
            except (LeakageError, OSError):  # neither is the family's fault
                raise
            except Exception as error:
                errors[family.name] = error
        if not tried and errors:
            raise next(iter(errors.values()))
        reasons = " ".join({family.left_out: f"{family.name}: {family.left_out}" for family in families}.values())
        require(tried, f"No family of model={self.blueprint.model.name} applies to this data. {reasons}")
        return tried, {name: _in_words(error) for name, error in errors.items()}

    def _refitted(self, fold: FoldContext, request: FitRequest, one: TriedFamily, known: Windows) -> list[Predictor]:
        if one.family.training:
            return one.models
        train = at_most(known, self.plan.most_refitted)
        return [train_family(fold, self._build, request, one.family, train, "final")]

    def _join(self, families: Sequence[Sequence[Predictor]], weighting: Weighting) -> None:
        """Join the families into one ensemble, with the leading family first.

        The models of one family share its factor.
        """
        order = [index for index in np.argsort(-weighting.shares, kind="stable") if weighting.shares[index]]
        members = [
            Member(float(weighting.factors[i]) / len(families[i]), model) for i in order for model in families[i]
        ]
        self._set(members, weighting.offset)

    def _set(self, members: list[Member], offset: np.ndarray) -> None:
        self.members, self.offset = members, offset
        self.takes = Takes(max(member.model.takes.sequence or 0 for member in members) or None)

    def _predict(self, source: WindowSource, windows: Windows) -> np.ndarray:
        has_classes = self.objective.has_classes
        parts = (one.factor * comparable(one.model.predict(source, windows), has_classes) for one in self.members)
        return np.asarray(sum(parts) + self.offset, self.signal.precision)

    def inputs(self, windows: np.ndarray) -> np.ndarray:
        return self.members[0].model.inputs(windows) if self.members else windows

    def _save_learned(self, folder: Path) -> list[Path]:
        written = []
        for number, member in enumerate(self.members):
            (own := folder / _MEMBERS / str(number)).mkdir(parents=True, exist_ok=True)
            written += member.model.save(own)
        factors = [member.factor for member in self.members]
        write_json(folder / "blend.json", {"format": FORMAT, "factors": factors, "offset": self.offset.tolist()})
        return [*written, folder / "blend.json"]

    def load_learned(self, folder: Path) -> None:
        if not (stored := read_json(folder / "blend.json")):
            raise InputError(f"{folder} holds no readable ensemble. Repeat the command that made it.")
        check_format(stored, FORMAT, folder / "blend.json")
        members = [Member(f, self._factory.load(folder / _MEMBERS / str(n))) for n, f in enumerate(stored["factors"])]
        self._set(members, np.array(stored["offset"]))


def _table(
    families: list[Family],
    tried: list[TriedFamily],
    failed: dict[str, str],
    weighting: Weighting,
    scores: Sequence[float | None],
) -> list[dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = {
        one.family.name: {"weight": float(share), "score": inner_score}
        for one, share, inner_score in zip(tried, weighting.shares, scores, strict=True)
    }
    return [
        {"name": family.name} | (rows.get(family.name) or {"left_out": family.left_out or failed[family.name]})
        for family in families
    ]


def _in_words(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {str(error)[:200]}"
