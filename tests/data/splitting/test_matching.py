"""Folds on pure noise score at chance, where classes are spread more evenly than luck would spread them."""

import designs
import numpy as np

from eeglight.objectives.choose import objective_of
from eeglight.scoring.estimates import mean_scores


def test_one_seizure_in_each_recording_scores_at_chance_only_in_matched_sets():
    rng = np.random.default_rng(0)
    design, fingerprints = designs.random_seizures(rng, 30), rng.normal(0, 1, (90, 16))

    def score(**changes):
        splits = design.folds(**changes)
        rows = designs.cross_validate(
            splits, lambda side: fingerprints[side.recording] + rng.normal(size=(len(side), 16))
        )
        return mean_scores(rows, objective_of(splits.dataset), per_subject=True)["balanced_accuracy"]

    assert abs(score() - 0.5) < 0.03 and score(matched=False) < 0.4


def test_trials_in_a_random_order_keep_their_plain_folds():
    design = designs.one_person(np.random.default_rng(0), 40)
    plain, matched = (design.folds(matched=matched).folds for matched in (False, True))
    assert [sides.fingerprint for sides in plain] == [sides.fingerprint for sides in matched]
