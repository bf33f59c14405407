"""The main job really runs through the libraries that eeglight is built on."""

from collections import Counter

import lightning
import optuna
import pytest
import torch
import torchmetrics
import wandb
from torch_geometric.nn import DenseGCNConv

import eeglight


@pytest.mark.slow
def test_the_main_demo_reaches_each_library(tmp_path, monkeypatch):
    calls = Counter()

    def count(owner, method, name):
        original = getattr(owner, method)

        def counted(*given, **options):
            calls[name(*given, **options) if callable(name) else name] += 1
            return original(*given, **options)

        monkeypatch.setattr(owner, method, counted)

    def kind_of_fit(_, module, datamodule, **__):
        is_whole = isinstance(module, lightning.LightningModule) and isinstance(
            datamodule, lightning.LightningDataModule
        )
        return "Trainer.fit" if is_whole else "another fit"

    count(lightning.Trainer, "fit", kind_of_fit)
    count(torchmetrics.MetricCollection, "compute", "MetricCollection.compute")
    count(DenseGCNConv, "forward", lambda _, nodes, *__, **___: "PyG in training" if nodes.requires_grad else "PyG")
    count(optuna.Study, "ask", "ask")
    count(optuna.Study, "tell", "tell")
    count(wandb, "init", "wandb.init")
    count(torch.optim.Adam, "step", "Adam.step")
    monkeypatch.delenv("WANDB_MODE", raising=False)
    options = {"demo": True, "out": tmp_path, "workers": 0}
    fits = eeglight.sweep("mgcna_chbmit", "train.max_epochs=1", "wandb.mode=offline", **options).summary["fits"]
    assert fits == {"trained": 126, "reused": 0, "failed": 0}
    assert (calls["Trainer.fit"], calls["another fit"], calls["MetricCollection.compute"]) == (9, 0, 9)
    assert (calls["ask"], calls["tell"]) == (14, 14)
    assert calls["PyG in training"] >= 4 * calls["Adam.step"] / 14 > 0  # two fixed graphs, two layers, each step
    assert calls["wandb.init"] >= 14 and list(tmp_path.rglob("*.wandb"))
