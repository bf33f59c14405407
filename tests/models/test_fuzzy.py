import csv
import math

import numpy as np
import pytest
from toys import experiment, people

import eeglight
from eeglight.models.classical.fuzzy import FuzzyRules
from eeglight.signals.input_spec import InputSpec

SIGNAL = InputSpec(("C3", "C4"), 128, 128, ("rest", "unseen", "task"))
INPUTS = [f"{channel} {band}" for channel in ("C3", "C4") for band in ("delta", "theta", "alpha", "beta", "gamma")]


def planted(seed):
    """`task` where C3's alpha is high and C4's theta is low."""
    table = np.random.default_rng(seed).standard_normal((1500, 10))
    return table, 2 * ((table[:, 2] > 0.3) & (table[:, 6] < -0.3))


def test_it_finds_a_planted_rule():
    model = FuzzyRules().fit(*planted(0))
    first = next(rule for rule in model.rule_base(SIGNAL)["rules"] if rule["then"] == "task")
    assert first["if"] == [["C3 alpha", "high"], ["C4 theta", "low"]]
    table, labels = planted(1)
    assert np.mean(model.predict(table) == labels) > 0.95 > np.mean(labels == 0) + 0.05


def test_the_printed_rules_are_the_whole_model():
    model = FuzzyRules().fit(*planted(0))
    printed, shapes = model.rule_base(SIGNAL), {"low": (1, 0, 0), "medium": (0, 1, 0), "high": (0, 0, 1)}
    for row in planted(1)[0][:40]:
        votes, values = dict(printed["otherwise"]), dict(zip(INPUTS, row, strict=True))
        for rule in printed["rules"]:
            degrees = [np.interp(values[x], np.log(printed["peaks"][x]), shapes[term]) for x, term in rule["if"]]
            votes[rule["then"]] += rule["weight"] * math.prod(degrees)
        assert model.predict_proba(row[None])[0, 1] == pytest.approx(votes["task"] / sum(votes.values()))


def test_flat_inputs_give_no_rule_and_the_weighted_shares_of_the_classes():
    model = FuzzyRules().fit(np.zeros((4, 10)), np.array([0, 0, 0, 2]), sample_weight=np.array([1, 1, 1, 3.0]))
    assert model.rule_base(SIGNAL)["rules"] == []
    np.testing.assert_allclose(model.predict_proba(np.ones((1, 10))), [[0.5, 0.5]])


def test_the_report_prints_the_rules_in_microvolts(tmp_path):
    config = experiment(model="fuzzy", split={"folds": 2})
    eeglight.run(config, "recipe.refit=true", data=people(), out=tmp_path, workers=0)
    assert "C3 alpha is low" in (tmp_path / "report.html").read_text()
    with (tmp_path / "tables" / "fuzzy_sets.csv").open(encoding="utf-8-sig") as file:
        alpha = next(row for row in csv.reader(file) if row[0] == "C3 alpha")
    assert float(alpha[3]) == pytest.approx(3**2 / 2, rel=0.35)  # the power of the planted sine
