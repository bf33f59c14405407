import pytest

from eeglight.runs.choosing import fits_to_come
from eeglight.runs.curves import curves_of, mean_curves


def fold(*losses, name="val_loss"):
    return curves_of([{"stage": "main", "epoch": epoch, name: loss} for epoch, loss in enumerate(losses, 1)])


def test_a_mean_does_not_improve_because_folds_left_it():
    curve = mean_curves([fold(0.6, 0.9), fold(0.6, 1.05), fold(0.09, 0.03, 0.015)])["main", "val_loss"]
    assert curve == pytest.approx({1: 0.43, 2: 0.66, 3: 0.655})


def test_a_mean_waits_for_the_slowest_running_fold():
    assert mean_curves([fold(1, 1, 1)], [fold(3, 5)]) == {("main", "val_loss"): {1: 2, 2: 3}}
    assert mean_curves([fold(1, 1, 1)], [fold()]) == {}


def test_any_number_is_a_curve_even_if_it_is_not_logged_in_every_epoch():
    folds = [fold(None, 2, None, 4, name="own"), fold(None, 4, name="own"), fold("text", float("nan"), name="note")]
    assert mean_curves(folds) == {("main", "own"): {2: 3, 4: 4}}


def test_the_fits_of_a_pruned_sweep_are_counted_ahead():
    """Ten folds have rungs after 1, 2 and 4, at which 14 candidates become 7, 4 and 2."""
    assert fits_to_come(14, 10, prune=True) == 14 * 1 + 7 * 1 + 4 * 2 + 2 * 6
    assert fits_to_come(7, 10, prune=True, reached=2) == 4 * 2 + 2 * 6
    assert (fits_to_come(14, 10, prune=False), fits_to_come(14, 10, prune=False, reached=10)) == (140, 0)
