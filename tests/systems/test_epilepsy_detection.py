import json

import numpy as np
import pytest

import eeglight
from eeglight.api.explain import explain
from eeglight.cli.main import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    eeglight.run("glepnet_bonn_small", demo=True, out=folder, workers=0)
    return folder


def test_bonn_is_scored_per_crop_and_per_recording_and_says_what_was_held_out(run):
    summary = json.loads((run / "summary.json").read_text())
    assert summary["held_out"] == "recordings" and any("not people" in note for note in summary["notes"])
    assert np.sum(summary["confusion"]) == 18 * 47
    assert min(summary[level]["auroc"]["mean"] for level in ("test", "per_recording")) > 0.95


def test_explain_draws_grad_cam_on_the_waveform_and_it_peaks_on_the_spikes(run):
    page, findings = explain(run, methods=["grad_cam"], windows=24)

    assert list(page.parent.rglob("waveforms_grad_cam.*"))
    seizures = [example for example in findings.examples["grad_cam"] if findings.classes[example.label] == "ictal"]
    assert seizures
    for example in seizures:
        spikes = np.flatnonzero(example.window[0] > 200)  # microvolts, far above the background
        assert np.abs(spikes - example.heat.argmax()).min() <= 4


@pytest.mark.parametrize("sweep", ["ablation", "baselines"])
def test_sehe_holds_out_people_and_a_sweep_that_would_not_says_so(sweep, capsys):
    assert main(["sweep", f"glepnet_sehe_{sweep}", "--demo", "--dry-run"]) == 0
    assert "holding out people" in capsys.readouterr().out
    assert main(["sweep", f"glepnet_{sweep}", "corpus=sehe", "--demo", "--dry-run"]) == 0
    assert "split.unit=subject" in capsys.readouterr().out
