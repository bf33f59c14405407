"""A concern reaches every place that shows the run's score, and stamps reach the tables that travel alone."""

import json

import pandas as pd
import pytest
from toys import CHANNELS, SFREQ, experiment, people, signal_of

import eeglight
from eeglight.api.compare import compare
from eeglight.cli._study import print_result
from eeglight.cli.main import main
from eeglight.runs.overview import overview
from eeglight.simulation.waves import write_edf

EVIDENCE = "The time since the recording began alone predicts the label at 1.00"


@pytest.fixture(scope="module")
def blocked(tmp_path_factory):
    """Every person has the class `a` first and `b` after it."""
    return eeglight.run(experiment(), data=people(12, 4), out=tmp_path_factory.mktemp("blocked"), workers=0)


def test_a_concern_is_shown_wherever_the_score_is(blocked, tmp_path, capsys):
    (concern,) = blocked.summary["concerns"]
    assert (concern["kind"], concern["score"]) == ("time", 1) and concern["message"].startswith(EVIDENCE)
    print_result(blocked)
    assert EVIDENCE in capsys.readouterr().out
    assert EVIDENCE in blocked.report.read_text().split("</section>")[0]
    assert overview(blocked.folder)["concerns"] == [concern]

    control = eeglight.run(experiment(), "split.shuffle_labels=true", data=people(12, 4), out=tmp_path, workers=0)
    assert control.summary["concerns"] == []
    (warning,) = compare([blocked.folder, control.folder]).concerns
    assert str(blocked.folder) in warning and EVIDENCE in warning

    for name in ("predictions.csv", "splits.csv"):
        plain, marked = (pd.read_csv(run.folder / name) for run in (blocked, control))
        assert list(marked.columns) == [*plain.columns, "stamp"] and set(marked.stamp) == {"SHUFFLED LABELS"}


def test_a_dry_run_and_inspect_name_it_before_anything_is_prepared(tmp_path, capsys):
    rows = ["path,subject,label,hospital"]
    for number, made in enumerate(people(24, 2)):
        person = number // 2
        write_edf(tmp_path / f"{number}.edf", list(signal_of(made)), CHANNELS, [SFREQ] * len(CHANNELS))
        rows.append(f"{number}.edf,{person},{'ab'[person % 2]},{('north', 'south')[person % 2]}")
    (table := tmp_path / "labels.csv").write_text("\n".join(rows))

    assert main(["run", "custom", "--data", str(table), "--out", str(tmp_path / "run"), "--dry-run"]) == 0
    assert "Concern: The column 'hospital' alone predicts the label at 1.00" in capsys.readouterr().out
    assert main(["inspect", str(table), "--quick", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [concern["kind"] for concern in found["concerns"]] == ["column"] and "must judge" in found["warnings"][0]
    assert [concern["kind"] for concern in found["other_splits"]["split.unit=recording"]] == ["person"]
