"""A recipe gets the unlabelled signal of everyone who is not held out, and may train modules of its own."""

from dataclasses import replace

import lightning
import numpy as np
import pandas as pd
import pytest
import torch
from torch.nn import functional
from toys import CHANNELS, SFREQ, experiment, people, recording, signal_of, tiny_network

import eeglight
from eeglight.runs.stored import StoredRun
from eeglight.study.reopening import reopen

pytestmark = pytest.mark.filterwarnings("ignore")
QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False, "accelerator": "cpu"}


def marked(subject, level, **options):
    """An unlabelled recording whose windows can be told by their mean."""
    values = 100.0 * level + np.random.default_rng(level).standard_normal((len(CHANNELS), 3 * SFREQ))
    made = eeglight.Recording.from_array(values, sfreq=SFREQ, unit="uV", channels=CHANNELS, subject=subject)
    return replace(made, name=f"u{level}", **options)


def run(out, data, *overrides, model=tiny_network):
    config = experiment(split={"folds": 3}, train={"max_epochs": 1, "scaler": None})
    result = eeglight.run(config, *overrides, data=data, model=model, out=out, workers=0)
    assert not result.summary["fits"]["failed"]
    return result


def spy(fold):
    batches = list(fold.datamodule(unlabelled=True).train_dataloader())
    inputs, targets = (torch.cat(parts) for parts in zip(*batches, strict=True))
    levels = (inputs.mean(dim=(1, 2)) / 100).round().long()
    assert torch.equal(targets[levels > 0], torch.full([int((levels > 0).sum())], -100))
    seen = {"levels": levels[levels > 0].unique().tolist(), "unlabelled": int((targets < 0).sum())}
    return replace(fold.learn(fold.train, fold.val), extras=seen | {"labelled": int((targets >= 0).sum())})


def test_no_fold_gets_signal_of_a_person_whom_it_holds_out(tmp_path):
    eeglight.register_recipe("spy", unlabelled=True)(spy)
    labelled = people()
    disguised = recording("copy", "alias", signal_of(labelled[0]), [])
    more = [*(marked(f"p{n}", n + 1) for n in range(6)), marked("stranger", 7), marked("alias", 8), disguised]
    splits = run(tmp_path, labelled + more, "recipe=spy").splits
    for fit in StoredRun(tmp_path).chosen():
        rows = splits[splits.fold == fit.fold]
        training = {f"p{n}" for n in range(6)} - set(rows[rows.role != "train"].subject)
        expected = sorted([*(int(name[1]) + 1 for name in training), 7, *[8] * ("p0" in training)])
        assert fit.result.extras == {
            "levels": expected,
            "unlabelled": 3 * len(expected) + 16 * ("p0" in training),
            "labelled": 16 * len(training),
        }
        assert sorted(int(name[1:]) for name in rows.recording if name[0] == "u") == expected


def test_a_held_out_site_gives_no_unlabelled_signal(tmp_path):
    eeglight.register_recipe("spy", unlabelled=True)(spy)
    labelled = [replace(one, columns={"site": "AB"[n % 2]}) for n, one in enumerate(people())]
    more = [marked("x", 1, columns={"site": "A"}), marked("y", 2, columns={"site": "B"})]
    run(tmp_path, labelled + more, "recipe=spy", "split.by=site")
    for fit in StoredRun(tmp_path).chosen():
        assert fit.result.extras["levels"] == [2 if "p0" in fit.predictions().subject else 1]


def test_unlabelled_signal_enters_the_key_only_of_a_recipe_that_reads_it(tmp_path):
    eeglight.register_recipe("spy", unlabelled=True)(spy)
    for recipe, reused in (("plain", 3), ("spy", 0)):
        fits = [run(tmp_path, [*people(), marked("x", n)], f"recipe={recipe}").summary["fits"] for n in (1, 2)]
        assert fits[1]["reused"] == reused


def test_a_row_of_a_table_may_have_no_label(tmp_path):
    eeglight.register_recipe("spy", unlabelled=True)(spy)
    rows = []
    for one in (*people(), marked("x", 4)):
        pd.DataFrame(signal_of(one).T, columns=CHANNELS).to_csv(tmp_path / f"{one.name}.csv", index=False)
        rows += [(f"{one.name}.csv", one.subject, span.label, *span[:2]) for span in one.spans]
    table = tmp_path / "labels.csv"
    pd.DataFrame(rows, columns=["path", "subject", "label", "start", "stop"]).to_csv(table, index=False)
    run(tmp_path / "run", table, "recipe=spy", "corpus=manifest", f"corpus.sfreq={SFREQ}", "corpus.unit=uV")
    assert [fit.result.extras["levels"] for fit in StoredRun(tmp_path / "run").chosen()] == [[4]] * 3


class Own(lightning.LightningModule):
    def __init__(self, signal, width=4):
        super().__init__()
        self.width, self.network = width, tiny_network(signal, width=width)

    def forward(self, windows):
        return self.network(windows)

    def training_step(self, batch, batch_idx):
        return functional.cross_entropy(self(batch[0]), batch[1])

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), 0.03)


def under_a_trainer_of_its_own(fold):
    data = fold.datamodule()
    module = Own(data.signal, width=7)
    lightning.Trainer(max_epochs=25, **QUIET).fit(module, data)
    return module


def test_a_recipe_may_return_a_module_of_a_registered_class(tmp_path):
    eeglight.register_recipe("by_hand")(under_a_trainer_of_its_own)
    with pytest.raises(ValueError, match="register its class"):
        run(tmp_path, people(), "recipe=by_hand")
    eeglight.register_model("own")(Own)
    assert run(tmp_path, people(), "recipe=by_hand").summary["test"]["auroc"]["mean"] > 0.9
    held = next(reopen(StoredRun(tmp_path), people()))
    np.testing.assert_array_equal(held.fitted.logits(held.read(held.sides.test)), held.fit.predictions().logits)


def test_fine_tuning_starts_from_the_pretrained_weights(tmp_path):
    @eeglight.register_recipe("in_two_steps", unlabelled=True)
    def in_two_steps(fold):
        network, data = fold.build(), fold.datamodule(unlabelled=True)
        teacher = Own(data.signal)
        teacher.network = network
        fold.fit(teacher, data, epochs=25, stage="pretraining")
        return fold.learn(fold.train, fold.val, start_from=network, settings=replace(fold.settings, lr=1e-9))

    quiet = replace(people(7)[6], name="more", spans=())
    result = run(tmp_path / "run", [*people(), quiet], "recipe=in_two_steps")
    stages = [row["stage"] for row in StoredRun(result.folder).chosen()[0].result.history]
    assert stages == ["pretraining"] * 25 + ["main"] and result.summary["test"]["auroc"]["mean"] > 0.9
    result.export(tmp_path / "model.eeglight", data=[*people(), quiet])
    with pytest.raises(ValueError, match="trained on"):
        eeglight.evaluate(tmp_path / "model.eeglight", data=people(7)[6:], out=tmp_path / "new")


def test_a_recipe_must_say_that_it_reads_unlabelled_signal(tmp_path):
    eeglight.register_recipe("undeclared")(lambda fold: fold.datamodule(unlabelled=True))
    with pytest.raises(ValueError, match="registered with unlabelled=True"):
        run(tmp_path, people(), "recipe=undeclared")
