import numpy as np
import pytest
from toys import SFREQ, experiment, recording, results_in

import eeglight
from eeglight.cli._study import print_result
from eeglight.cli.main import main


def patients(labels, effects):
    """One recording for each person, whose alpha rhythm is as strong as their effect."""
    rng, alpha = np.random.default_rng(0), np.sin(2 * np.pi * 10 * np.arange(4 * SFREQ) / SFREQ)
    return [
        recording(f"r{n}", f"p{n}", rng.standard_normal((3, 4 * SFREQ)) + effect * alpha, [(0, 4, label)])
        for n, (label, effect) in enumerate(zip(labels, effects, strict=True))
    ]


@pytest.mark.slow
def test_each_relabelling_is_a_whole_tuned_run_that_is_never_repeated(tmp_path, capsys):
    made, config = patients("ab" * 9, [0, 3] * 9), experiment(sweep={"space": {"train.scaler": ["channel", None]}})
    eeglight.sweep(config, "permutations=2", data=made, out=tmp_path, workers=0)
    before = results_in(tmp_path / "controls" / "permutation-2")
    run = eeglight.sweep(config, "permutations=3", data=made, out=tmp_path, workers=0)
    assert results_in(tmp_path / "controls" / "permutation-2") == before and len(before) == 6

    twins = [eeglight.load_run(tmp_path / "controls" / f"permutation-{number}") for number in (1, 2, 3)]
    labels = [twin.predictions.groupby("subject").label.unique().map("".join) for twin in twins]
    assert all(sorted(own) == sorted("ab" * 9) for own in labels) and len({tuple(own) for own in labels}) == 3
    scores = [twin.summary["test"]["balanced_accuracy"]["mean"] for twin in twins]
    test = run.summary["controls"]["permutations"]
    assert (test["scores"], test["p_value"]) == (scores, 1 / 4)
    print_result(run)
    assert all("0 of 3 relabellings" in text for text in (capsys.readouterr().out, run.report.read_text()))


def test_a_number_is_permuted_too(tmp_path):
    """Everyone has the same rhythm, so the real ages are one more relabelling."""
    made = patients([str(20 + 3 * n) for n in range(12)], [1] * 12)
    run = eeglight.run(experiment(objective="regression"), "permutations=4", data=made, out=tmp_path, workers=0)
    test, real = run.summary["controls"]["permutations"], run.summary["test"]["r2"]["mean"]
    assert test["metric"] == "r2" and len({real, *test["scores"]}) == 5
    assert test["p_value"] == np.mean([score >= real for score in [real, *test["scores"]]]) > 1 / 5


@pytest.mark.parametrize("words", [["--permutations", "-1"], ["--permutations", "9", "--shuffle-labels"]])
def test_what_cannot_be_meant_is_refused(words, tmp_path, capsys):
    assert main(["run", "custom", "--data", str(tmp_path / "absent"), "--dry-run", *words]) == 2
    assert "permutations" in capsys.readouterr().err
