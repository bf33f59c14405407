import lightning
import numpy as np
import pytest
import torch
from lightning.pytorch.tuner import Tuner
from toys import people, tiny_network

import eeglight

pytestmark = pytest.mark.filterwarnings("ignore")


def fold(**options):
    return eeglight.EEGDataModule(people(), **{"window": {"seconds": 1}, "batch_size": 8} | options)


def trainer_in(folder, max_epochs=2, **options):
    options |= {"logger": False, "enable_progress_bar": False}
    return lightning.Trainer(default_root_dir=folder, max_epochs=max_epochs, **options)


def test_the_lightning_classes_work_in_anyones_trainer(tmp_path):
    lightning.seed_everything(0)
    data = eeglight.EEGDataModule(people(), window={"seconds": 1}, split={"folds": 3}, batch_size=8)
    model = eeglight.EEGClassifier("eegnet", data.signal, train={"lr": 0.01})
    keep = lightning.pytorch.callbacks.ModelCheckpoint(tmp_path, monitor="val_loss")
    trainer = lightning.Trainer(max_epochs=12, callbacks=[keep], logger=False, enable_progress_bar=False)
    trainer.fit(model, data)
    loaded = eeglight.EEGClassifier.load_from_checkpoint(keep.best_model_path, weights_only=True)
    (scores,) = trainer.test(loaded, data, verbose=False)
    guesses = torch.cat(trainer.predict(loaded, data)).argmax(dim=1)
    labels = torch.cat([labels for _, labels in data.test_dataloader()])
    assert (
        scores["test_accuracy"] == pytest.approx((guesses == labels).float().mean()) and scores["test_accuracy"] > 0.8
    )


def test_a_loop_by_hand_gets_a_new_shuffle_each_epoch():
    data = fold()
    first, second = (torch.cat([inputs for inputs, _ in data.train_dataloader()]) for _ in range(2))
    assert first.shape == second.shape and not torch.equal(first, second)
    assert str(data) == "EEGDataModule(fold 0 of 5; windows: 48 train, 16 val, 32 test)"


def test_overfitting_repeats_one_batch(tmp_path):
    data, seen = fold(), []
    watch = lightning.pytorch.callbacks.LambdaCallback(on_train_batch_start=lambda *args: seen.append(args[2][0]))
    trainer_in(tmp_path, overfit_batches=1, callbacks=[watch]).fit(eeglight.EEGClassifier("eegnet", data.signal), data)
    assert torch.equal(*seen)


def test_the_tuner_sets_the_rate_and_the_batch_size(tmp_path):
    data, trainer = fold(), trainer_in(tmp_path, max_epochs=4)
    model = eeglight.EEGClassifier(tiny_network(data.signal), data.signal)
    found = Tuner(trainer).lr_find(model, data, num_training=20, early_stop_threshold=None).suggestion()
    size = Tuner(trainer).scale_batch_size(model, datamodule=data, init_val=16, max_trials=1)
    trainer.fit(model, data)
    assert trainer.optimizers[0].param_groups[0]["lr"] == found != 1e-3
    assert len(next(iter(trainer.train_dataloader))[1]) == size != 8


@pytest.mark.parametrize(("kind", "precision"), [(np.array, "64-true"), (torch.tensor, "bf16-true")])
def test_class_weights_may_be_an_array_at_any_precision(tmp_path, kind, precision):
    data, trainer = fold(), trainer_in(tmp_path, precision=precision)
    trainer.fit(eeglight.EEGClassifier(tiny_network(data.signal), data.signal, class_weights=kind([1.0, 3.0])), data)
    path = trainer.checkpoint_callback.best_model_path
    loaded = eeglight.EEGClassifier.load_from_checkpoint(path, model=tiny_network(data.signal), weights_only=True)
    assert loaded.class_weights.tolist() == [1, 3]


def test_wrong_arguments_are_named(tmp_path):
    data = fold(window={"seconds": 1, "negative_ratio": 0.5})
    with pytest.raises(ValueError, match="in the order a, b"):
        eeglight.EEGClassifier("eegnet", data.signal, class_weights=[1, 2, 3])
    with pytest.raises(ValueError, match="build it first"):
        eeglight.EEGClassifier(tiny_network, data.signal)
    with pytest.raises(ValueError, match="batch_size=0"):
        fold(batch_size=0)
    network = tiny_network(data.signal)
    network.sequence = 4
    with pytest.raises(ValueError, match="which windows are missing"):
        trainer_in(tmp_path).fit(eeglight.EEGClassifier(network, data.signal), data)


def test_a_setting_is_used_or_refused(tmp_path):
    data = fold()

    def fit(**train):
        network = torch.nn.Sequential(torch.nn.Flatten(), torch.nn.Linear(3 * 64, 2))
        before, trainer = network[1].bias.tolist(), trainer_in(tmp_path, max_epochs=9)
        trainer.fit(eeglight.EEGClassifier(network, data.signal, train=train), data)
        return trainer, np.abs(np.subtract(network[1].bias.tolist(), before)).max()

    trainer, moved = fit(patience=2, clip_norm=1e-20, optimizer="sgd", lr=1.0, lr_decay=0.5, lr_patience=1)
    assert (trainer.current_epoch, moved, trainer.optimizers[0].param_groups[0]["lr"]) == (3, 0, 0.25)
    assert fit(max_epochs=9, batch_size=8)[0].current_epoch == 9
    for train, message in [({"max_epochs": 3}, r"Trainer\(max_epochs"), ({"average_best": 2}, "cannot follow")]:
        with pytest.raises(ValueError, match=message):
            fit(**train)
