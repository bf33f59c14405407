"""Scores per person, held-out sites, and windows that are dropped by amplitude."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import balanced_accuracy_score
from toys import SFREQ, experiment, people, recording, signal_of

import eeglight
from eeglight import InputError
from eeglight.cli._study import print_result


def run(made, folder, *settings):
    return eeglight.run(experiment(), *settings, data=made, out=folder, workers=0)


def patients(count=12, sites=("Oslo", "Lyon", "Graz")):
    """Each person has two files, and C3 is a little larger in the patients."""
    rng, made = np.random.default_rng(0), []
    for person, visit in np.ndindex(count, 2):
        values = rng.normal(0, 10, (3, 8 * SFREQ)) * np.c_[[1 + 0.12 * (person % 2), 1, 1]]
        columns = {"Site": sites[person // 2 % len(sites)]}
        made.append(recording(f"{person}_{visit}", f"p{person}", values, [(0, 8, "ab"[person % 2])], columns=columns))
    return made


@pytest.fixture(scope="module")
def by_site(tmp_path_factory):
    return run(patients(), tmp_path_factory.mktemp("run"), "split.by=site")


def test_each_person_gets_one_answer_over_all_their_files(by_site, capsys):
    rows = by_site.predictions.groupby(["fold", "subject", "label"]).p_b.mean().reset_index()
    expected = np.mean([balanced_accuracy_score(own.label == "b", own.p_b > 0.5) for _, own in rows.groupby("fold")])
    found = by_site.summary["pooled_by_subject"]["balanced_accuracy"]
    assert found["mean"] == pytest.approx(expected) and found["ci95"][0] < expected
    assert expected > by_site.summary["test"]["balanced_accuracy"]["mean"] + 0.1
    print_result(by_site)
    assert "Per person" in by_site.report.read_text() and "one answer for each person" in capsys.readouterr().out


def test_an_interval_per_person_is_no_narrower_than_counting_people_allows(by_site):
    rows = by_site.predictions.query("label == 'b'").groupby("subject").p_b.mean()
    exact = binomtest(int((rows > 0.5).sum()), len(rows)).proportion_ci()
    low, high = by_site.summary["pooled_by_subject"]["sensitivity"]["ci95"]
    assert low <= exact.low + 1e-9 and high >= exact.high - 1e-9


def test_each_site_is_held_out_whole_and_reported(by_site):
    site = {one.name: one.columns["Site"] for one in patients()}
    for _, rows in by_site.splits.assign(site=lambda rows: rows.recording.map(site)).groupby("fold"):
        (tested,) = set(rows[rows.role == "test"].site)
        assert tested not in set(rows[rows.role != "test"].site)
        own = by_site.predictions[by_site.predictions.recording.map(site) == tested]
        found = by_site.summary["per_group"][tested]
        assert found["test"]["accuracy"]["mean"] == pytest.approx(((own.p_b > 0.5) == (own.label == "b")).mean())
    assert list(by_site.summary["per_group"]) == ["Graz", "Lyon", "Oslo"] and "Lyon" in by_site.report.read_text()


@pytest.fixture
def _no_report(monkeypatch):
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)


@pytest.mark.usefixtures("_no_report")
def test_a_person_of_two_sites_stays_whole_and_each_file_is_tested_once(tmp_path):
    made = patients()
    made[1] = replace(made[1], columns={"Site": "lyon"})
    result = run(made, tmp_path, "split.by=site")
    assert result.splits.groupby(["fold", "subject"]).role.nunique().max() == 1 and len(result.predictions) == 24 * 8
    assert result.predictions.query("subject == 'p0'").groupby("recording").fold.first().nunique() == 2


@pytest.mark.usefixtures("_no_report")
def test_where_each_site_has_one_class_the_interval_counts_sites(tmp_path):
    made = [replace(one, columns={"site": str(int(one.subject[1:]) % 4)}) for one in patients(24)]
    summary = run(made, tmp_path, "split.by=site", "split.folds=loo").summary
    assert summary["resampled_units"] == 4 and summary["pooled_by_subject"]["balanced_accuracy"]["ci95"][0] < 0.5


@pytest.mark.parametrize(
    ("sites", "settings", "message"),
    [
        (("Oslo", "Lyon"), ["split.by=sight"], "Did you mean 'Site'|Choose from: Site"),
        (("Oslo", "n/a"), ["split.by=site"], "2_0 has no value"),
        (("Oslo",), ["split.by=site"], "two or more values"),
        (("Oslo", "Lyon"), ["split.by=site", "split.unit=trial"], "cannot be combined with split.unit=trial"),
        (("Oslo", "Lyon"), ["preprocess.reject_uv=5"], "drops every window of 'a', 'b'"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(sites, settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(patients(8, sites), tmp_path, *settings)


@pytest.mark.usefixtures("_no_report")
def test_large_windows_are_dropped_and_each_classs_share_is_told(tmp_path):
    made = []
    for one in people():
        values = signal_of(one) + 500  # an offset is no artefact
        values[1, np.array([2, 9, 11, 13, 15]) * SFREQ + 5] += 200
        made.append(recording(one.name, one.subject, values, one.spans))
    result = run(made, tmp_path, "preprocess.reject_uv=100", "preprocess.zscore=subject")
    assert set(result.predictions.start_s) == set(range(16)) - {2, 9, 11, 13, 15}
    assert result.summary["rejected"] == {"a": 1 / 8, "b": 1 / 2} and result.summary["pooled_by_subject"] is None
    assert "rejection" in [concern["kind"] for concern in result.summary["concerns"]]
    with pytest.raises(InputError, match="easiest test"):
        space = {"sweep.space": {"preprocess.reject_uv": [100, 300]}}
        eeglight.sweep(experiment(), space, data=made, out=tmp_path / "sweep", workers=0)
