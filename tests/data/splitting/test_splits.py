from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from toys import SFREQ, dataset_of, people, recording, signal_of

from eeglight.core.errors import InputError, LeakageError
from eeglight.data.settings import SplitSettings, WindowSettings
from eeglight.data.splitting.audit import audit
from eeglight.data.splitting.folds import TooFewUnits, draw_folds
from eeglight.data.splitting.splits import inner_folds, split
from eeglight.data.windows.cutting import cut, runs

SECOND = WindowSettings(seconds=1)
HALF_OVERLAP = WindowSettings(seconds=1, overlap=0.5)


def noise(seconds, seed):
    return np.random.default_rng(seed).standard_normal((3, seconds * SFREQ))


def seizures(subject, count):
    spans = [(0, 6, "a"), (6, 8, "b")]
    names = [f"{subject}_{n}" for n in range(count)]
    return [recording(name, subject, noise(8, [*name.encode()]), [(*s, name) for s in spans]) for name in names]


def diagnosed(labels, seconds=4):
    """One label for each person."""
    return [recording(f"r{n}", f"p{n}", noise(seconds, n), [(0, seconds, label)]) for n, label in enumerate(labels)]


def names(dataset, windows):
    return {dataset.names[index] for index in windows.recording}


@given(
    holds=st.lists(st.sampled_from([(1, 0), (0, 1), (1, 1)]), min_size=2, max_size=30),
    folds=st.integers(2, 8) | st.just("loo"),
    seed=st.integers(0, 99),
    contiguous=st.booleans(),
)
def test_every_unit_is_tested_once_and_lies_on_one_side(holds, folds, seed, contiguous):
    holds, units = np.array(holds, bool), np.arange(len(holds))
    settings = SplitSettings(folds=folds, seed=seed, contiguous=contiguous)
    if holds.sum(axis=0).min() < 2:
        with pytest.raises(TooFewUnits):
            draw_folds(units, holds, settings)
        return
    drawn = draw_folds(units, holds, settings)
    assert sorted(np.concatenate([fold.test for fold in drawn])) == list(units)
    for fold in drawn:
        assert sorted([*fold.train, *fold.val, *fold.test]) == list(units)
        assert contiguous or holds[fold.train].any(axis=0).all()
    if folds != "loo" and not contiguous:
        rare = holds.sum(axis=0).argmin()
        share = [holds[fold.test, rare].sum() for fold in drawn]
        assert min(share) >= 1 and max(share) - min(share) <= 1


@given(
    edges=st.lists(st.integers(0, 640), min_size=2, max_size=8, unique=True).map(sorted),
    length=st.integers(2, 100),
    overlap=st.sampled_from([0, 0.25, 0.5, 0.9]),
)
def test_windows_are_those_of_a_plain_loop(edges, length, overlap):
    spans = [(a / SFREQ, b / SFREQ, "ab"[i % 2]) for i, (a, b) in enumerate(zip(edges, edges[1:], strict=False))]  # noqa: RUF007
    dataset = dataset_of([recording("r", "p", noise(10, 0), spans)])
    windows = cut(dataset, WindowSettings(seconds=length / SFREQ, overlap=overlap))
    step = max(1, round(length * (1 - overlap)))
    expected = [(s, i % 2) for i in range(len(spans)) for s in range(edges[i], edges[i + 1] - length + 1, step)]
    assert list(zip(windows.start, windows.label, strict=True)) == expected


@given(keep=st.lists(st.booleans(), min_size=32, max_size=32).filter(any), length=st.integers(1, 7))
def test_runs_hold_each_window_once_and_cross_no_gap(keep, length):
    windows = cut(dataset_of(people(2)), SECOND)[np.array(keep)]
    rows, once = runs(windows, length)
    assert sorted(rows[once]) == list(range(len(windows)))
    for row, real in zip(rows, once, strict=True):
        assert len(set(windows.recording[row])) == 1
        assert set(np.diff(windows.start[row[real]])) <= {SFREQ}


@pytest.mark.parametrize("leak", ["same window", "overlapping window", "same subject", "copied recording"])
def test_the_audit_catches_a_planted_leak(leak):
    made = people(3)
    made.append(recording("second visit", "p0", noise(4, 1), [(0, 4, "a")]))
    made.append(recording("copy", "someone else", signal_of(made[0]), [(0, 4, "a")]))
    made.append(recording("two trials", "p9", noise(4, 2), [(0, 2, "a"), (1.5, 4, "b")]))
    dataset = dataset_of(made)
    windows = cut(dataset, SECOND)
    own = [windows[windows.recording == index] for index in range(len(made))]
    audit(dataset, {"train": own[0], "val": own[1], "test": own[2]}, "subject")
    train, test, unit = {
        "same window": (own[0], own[0][:1] + own[1], "trial"),
        "overlapping window": (own[5][:2], own[5][2:], "trial"),
        "same subject": (own[0], own[3], "subject"),
        "copied recording": (own[0], own[4], "subject"),
    }[leak]
    with pytest.raises(LeakageError, match="train and test share"):
        audit(dataset, {"train": train, "val": own[2], "test": test}, unit)


def test_a_faulty_splitter_cannot_get_past_the_audit(monkeypatch):
    def faulty(*args):
        return [replace(fold, train=np.append(fold.train, fold.test[0])) for fold in draw_folds(*args)]

    monkeypatch.setattr("eeglight.data.splitting.splits.draw_folds", faulty)
    with pytest.raises(LeakageError):
        split(dataset_of(people()), SplitSettings(seed=0), SECOND)


@pytest.mark.parametrize("unit", ["subject", "recording", "trial"])
@pytest.mark.parametrize("seed", range(4))
def test_duplicates_stay_together(unit, seed):
    made = people(7)
    made.append(replace(made[0], name="copy", subject="another id"))
    splits = split(dataset_of(made), SplitSettings(unit=unit, folds=4, seed=seed), HALF_OVERLAP)
    assert "r0 = copy" in splits.notes[0]
    for windows in (side for sides in splits.folds for side in sides.by_role().values()):
        assert list(windows.start[windows.recording == 0]) == list(windows.start[windows.recording == 7])


def test_a_subject_with_few_seizures_gets_as_many_folds_as_it_allows():
    dataset = dataset_of(seizures("many", 7) + seizures("few", 3) + seizures("one", 1))
    splits = split(dataset, SplitSettings(unit="trial", per_subject=True, seed=0), SECOND)
    assert [sides.fold.subject for sides in splits.folds] == ["many"] * 5 + ["few"] * 3
    assert "3 for few" in splits.notes[0] and "one" in splits.notes[1]
    for sides in splits.folds:
        for windows in sides.by_role().values():
            assert {dataset.subjects[i] for i in windows.recording} == {sides.fold.subject}
            assert set(windows.label) == {0, 1}


def test_adding_a_subject_leaves_the_folds_of_the_others_alone():
    settings = SplitSettings(unit="trial", per_subject=True, seed=0)
    alone = split(dataset_of(seizures("z", 4)), settings, SECOND)
    joined = split(dataset_of(seizures("a", 3) + seizures("z", 4)), settings, SECOND)
    assert [sides.fingerprint for sides in joined.folds[3:]] == [sides.fingerprint for sides in alone.folds]


def test_negatives_are_thinned_within_each_side():
    window = WindowSettings(seconds=1, positive_overlap=0.5, negative_ratio=1)
    for sides in split(dataset_of(seizures("p", 6)), SplitSettings(unit="trial", seed=0), window).folds:
        for windows in sides.by_role().values():
            assert np.bincount(windows.label).tolist() == [3 * len(set(windows.recording))] * 2


def test_a_holdout_is_every_folds_test_side():
    dataset = dataset_of(people(10))
    folds = split(dataset, SplitSettings(holdout=0.2, folds=4, seed=0), SECOND).folds
    tested = {frozenset(names(dataset, sides.test)) for sides in folds}
    assert [len(group) for group in tested] == [2]
    assert sorted(name for sides in folds for name in names(dataset, sides.val)) == sorted(
        {*dataset.names} - tested.pop()
    )


def test_the_official_partition_is_honoured():
    roles = ["train", "train", "train", "val", "test", "test"]
    dataset = dataset_of([replace(made, partition=role) for made, role in zip(people(), roles, strict=True)])
    (sides,) = split(dataset, SplitSettings(official=True, seed=0), SECOND).folds
    assert (names(dataset, sides.val), names(dataset, sides.test)) == ({"r3"}, {"r4", "r5"})


def test_inner_folds_hold_out_the_same_unit():
    dataset, settings = dataset_of(people(9)), SplitSettings(folds=3, seed=0)
    sides = split(dataset, settings, HALF_OVERLAP).folds[0]
    pairs = inner_folds(dataset, sides.train + sides.val, 3, settings, seed=0)
    assert sorted(n for _, val in pairs for n in names(dataset, val)) == sorted(names(dataset, sides.train + sides.val))
    assert all(not names(dataset, train) & names(dataset, val) for train, val in pairs)


def test_the_leaky_split_must_be_asked_for_twice():
    with pytest.raises(InputError, match="allow_leakage"):
        SplitSettings(unit="window")


def test_windows_that_touch_a_gap_are_left_out():
    values = noise(6, 0)
    values[1, 2 * SFREQ + 5 : 3 * SFREQ] = np.nan
    assert list(cut(dataset_of([recording("r", "p", values, [(0, 6, "a")])]), SECOND).start // SFREQ) == [0, 1, 3, 4, 5]


@pytest.mark.parametrize("folds", [2, "loo"])
def test_no_fold_validates_on_one_class(folds):
    splits = split(dataset_of(diagnosed("aaaabb")), SplitSettings(folds=folds, seed=0), SECOND)
    for sides in splits.folds:
        assert len(set(sides.val.label)) != 1 and sum(map(len, sides.by_role().values())) == 24
        assert set(sides.fold.val) == set(sides.val.unit)
    assert f"2 of {len(splits.folds)} folds have too few subjects to validate" in splits.notes[-1]


def test_a_subjects_own_folds_hold_no_copy_filed_under_another():
    made = seizures("p", 3)
    dataset = dataset_of(made + [replace(one, name=f"copy {one.name}", subject="q") for one in made])
    for sides in split(dataset, SplitSettings(unit="trial", per_subject=True, seed=0), SECOND).folds:
        assert {dataset.subjects[i] for i in (sides.train + sides.val + sides.test).recording} == {sides.fold.subject}


@pytest.mark.parametrize("how", [{"holdout": 0.5}, {"official": True}])
def test_one_session_can_train_and_another_test(how):
    made = [replace(one, partition=role) for one, role in zip(seizures("p", 2), ["train", "test"], strict=True)]
    dataset = dataset_of(made)
    (sides,) = split(dataset, SplitSettings(unit="recording", contiguous=True, seed=0, **how), SECOND).folds
    assert [names(dataset, side) for side in sides.by_role().values()] == [{"p_0"}, set(), {"p_1"}]


@pytest.mark.parametrize(
    ("labels", "settings", "message"),
    [
        ("aab", {}, "Subjects: 2 with 'a', 1 with 'b'. Add data, or try split.unit=recording"),
        ("aab", {"unit": "trial"}, r"1 with 'b'\. Add data\.$"),
        ("aab", {"holdout": 0.2}, "too few subjects to set two classes aside"),
        ("aabb", {"contiguous": True}, "try split.contiguous=false"),
    ],
)
def test_a_refused_split_says_what_there_is_and_what_would_help(labels, settings, message):
    with pytest.raises(InputError, match=message):
        split(dataset_of(diagnosed(labels)), SplitSettings(seed=0, **settings), SECOND)


def test_what_would_puzzle_a_reader_of_the_scores_is_noted():
    def notes(made, **settings):
        return " ".join(split(dataset_of(made, ("a", "b", "c")), SplitSettings(seed=0, **settings), SECOND).notes)

    assert notes(people()) == ""
    assert "1 of 3 folds test on 'c' and have none" in notes(diagnosed("aaabbbc"))
    assert "overlap in x. A window" in notes([*people(), recording("x", "x", noise(4, 0), [(0, 3, "a"), (2, 4, "b")])])
    made = [replace(one, partition="train") for one in people()]
    made[0] = replace(made[0], subject="p1", partition="test")
    assert "on two sides: r1." in notes(made, official=True)


def test_trials_that_overlap_in_one_chain_are_named_as_the_cause():
    spans = [(second, second + 1.5, "ab"[second % 2]) for second in range(8)]
    made = recording("r", "p", np.random.default_rng(0).standard_normal((3, 640)), spans)
    with pytest.raises(InputError, match="joins 8 trials into 1"):
        split(dataset_of([made]), SplitSettings(unit="trial"), WindowSettings(seconds=1))
