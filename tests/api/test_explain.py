import csv
from dataclasses import replace

import numpy as np
import pytest
import torch
from planted_channels import CHANNELS, recordings, train
from torch import nn

from eeglight.api.explain import explain
from eeglight.cli.main import main
from eeglight.explain.findings import Key
from eeglight.explain.methods import METHODS
from eeglight.models.base import View
from eeglight.signals.input_spec import Features
from eeglight.signals.spectra import log_band_powers

pytestmark = pytest.mark.slow

DATA = recordings({"C3": 15, "P4": 15})


class Rectified(nn.Module):
    """Layers that every method has a rule for, and a view of every kind."""

    cam_layer = "maps"

    def __init__(self, signal):
        super().__init__()
        count = signal.n_channels
        self.maps = nn.Sequential(nn.Conv1d(count, 2 * count, 7, padding=3, groups=count), nn.ReLU())
        self.head = nn.Linear(2 * count, 2)
        self.register_buffer("mask", torch.rand(3, 3))

    def forward(self, windows):
        return self.head(self.maps(windows).mean(dim=-1))

    def views(self, windows):
        maps = self.maps(windows)
        return {
            "embedding": View("embedding", maps.mean(dim=-1)),
            "covariance": View("graph", windows @ windows.mT),
            "mask": View("graph", self.mask.expand(len(windows), 3, 3), ("left", "$mid", "_right")),
            "last first": View("channels", torch.tensor([3.0, 3, 3, 3, 0, 3, 3, 0]).expand(len(windows), -1)),
            "activity": View("time", maps.mean(dim=1)),
            "misshapen": View("channels", maps.mean(dim=-1)),
        }


class OnFeatures(nn.Module):
    features = Features(log_band_powers)

    def __init__(self, signal):
        super().__init__()
        self.head = nn.Linear(signal.n_channels * 5, 2)

    def forward(self, powers):
        return self.head(powers.mT.flatten(1))


class OnRuns(Rectified):
    sequence = 3

    def forward(self, runs):
        return super().forward(runs.flatten(0, 1)).unflatten(0, runs.shape[:2])

    def views(self, runs):
        return {"activity": super().views(runs.flatten(0, 1))["activity"]}


def top(findings, method, kind="channels"):
    return findings.profiles[Key(kind, method)].ranking()


@pytest.fixture(scope="module")
def explained(tmp_path_factory):
    names = {"rest": "=<script>", "task": r"_$\x$"}
    data = [replace(r, spans=tuple(span._replace(label=names[span.label]) for span in r.spans)) for r in DATA]
    folder = train(data, tmp_path_factory.mktemp("run"), Rectified, "train.lr=0.03", "train.max_epochs=10").folder
    return explain(folder, windows=24, data=data)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "grad_cam"])
def test_each_method_finds_the_planted_channels_and_passes_the_check(explained, method):
    _, findings = explained
    assert set(top(findings, method)[:2]) == {"C3", "P4"}
    assert findings.faithfulness[Key("channels", method)].verdict == "faithful"


def test_the_planted_band_is_found_and_a_misleading_view_fails_the_check(explained):
    _, findings = explained
    assert {top(findings, method, "bands")[0] for method in ("occlusion", "lime", "shap")} == {"beta 13-30 Hz"}
    assert findings.faithfulness[Key("channels", "last first", True)].verdict == "no better than random"


def test_views_are_pooled_by_class_and_a_misshapen_one_is_reported(explained):
    _, findings = explained
    covariance, mask = (findings.profiles[Key("graph", name, True)] for name in ("covariance", "mask"))
    rest, task = covariance.by_class().values()
    assert np.triu(task - rest, 1).argmax() == 8 * CHANNELS.index("C3") + CHANNELS.index("P4")
    assert (covariance.constant, mask.constant) == (False, True)
    np.testing.assert_allclose(*mask.by_class().values())  # although each fold has a mask of its own
    assert list(findings.skipped) == [Key("channels", "misshapen", True)]


def test_the_page_has_every_figure_and_labels_stay_text(explained):
    page, _ = explained
    figures = {path.stem for path in (page.parent / "figures").iterdir()}
    assert figures >= {"channels_shap", "bands", "waveforms_grad_cam", "graph_mask", "embedding_embedding", "time"}
    assert "<script>" not in (page.parent / "figures/bands.svg").read_text()
    assert r"_$\x$" in (page.parent / "figures/bands.svg").read_text()
    with (page.parent / "tables/channels.csv").open() as file:
        assert {row["class"] for row in csv.DictReader(file)} == {"'=<script>", r"_$\x$"}


@pytest.mark.parametrize(
    ("model", "overrides", "works", "skipped"),
    [
        ("bandpower", ["model.classifier=logistic"], "occlusion", "not a network"),
        (OnFeatures, [], "integrated_gradients", "no `cam_layer`"),
        (OnRuns, ["train.lr=0.03", "train.max_epochs=15", "front=dsf"], "integrated_gradients", None),
    ],
)
def test_other_kinds_of_model_are_explained_as_far_as_they_allow(tmp_path, model, overrides, works, skipped):
    train(DATA, tmp_path, model, *overrides)
    _, findings = explain(tmp_path, methods=[works, "grad_cam"], windows=16, data=DATA)
    assert set(top(findings, works)[:2]) == {"C3", "P4"}
    if skipped:
        assert skipped in findings.skipped[Key("time", "grad_cam")]
    else:
        assert findings.profiles[Key("time", "grad_cam")].overall().max() > 0


def test_the_commands_work_on_a_demo_whose_folds_chose_their_own_channels(tmp_path, capsys):
    run = ["run", "bandpower_eegmat", "--demo", "--workers", "0", "--out", str(tmp_path)]
    assert (
        main(
            [
                *run,
                "model.classifier=logistic",
                "split.folds=2",
                "recipe=ics",
                "recipe.selector=pearson",
                "recipe.top=4",
            ]
        )
        == 0
    )
    assert main(["explain", str(tmp_path), "--methods", "saliency,occlusion", "--windows", "8"]) == 0
    assert main(["stress", str(tmp_path), "--disturbances", "lost_channels,pgd"]) == 0
    assert "Skipped: Saliency. The model is not a network" in capsys.readouterr().out
    for name in ("explain/tables/channels.csv", "explain/figures/channels_occlusion.svg", "stress/tables/curves.csv"):
        assert "SIMULATED" in (tmp_path / name).read_text()
    with (tmp_path / "explain/tables/channels.csv").open() as file:
        assert 2 <= len({row["channel"] for row in csv.DictReader(file)}) < 19


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["explain"], "not a run folder"),
        (["stress"], "not a run folder"),
        (["explain", "--methods", "shapp"], "Did you mean 'shap'"),
        (["stress", "--disturbances", "blink"], "Did you mean 'blinks'"),
        (["explain", "--windows", "0"], "above 0"),
        (["stress", "--windows", "5"], "recordings in memory"),
    ],
)
def test_wrong_input_gets_one_message(explained, tmp_path, capsys, words, message):
    assert main([*words, str(tmp_path if len(words) == 1 else explained[0].parents[1])]) == 2
    assert message in capsys.readouterr().err
