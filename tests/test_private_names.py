"""The private names of other libraries that eeglight relies on. An upgrade that removes one fails here, by name."""

import importlib
from operator import attrgetter

import pytest


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("captum._utils.models.linear_model", "SkLearnRidge"),
        ("captum.attr._core.lime", "get_exp_kernel_similarity_function"),
        ("sklearn.ensemble._hist_gradient_boosting.predictor", "TreePredictor"),
        ("sklearn.tree._tree", "Tree"),
        ("submitit", "SlurmExecutor._make_submission_file_text"),
        ("submitit", "SlurmExecutor._submitit_command_str"),
        ("torch", "ops.mkldnn._linear_pointwise"),
    ],
)
def test_a_name_exists(module, name):
    assert attrgetter(name)(importlib.import_module(module))


@pytest.mark.parametrize("kind", ["CSVLogger", "TensorBoardLogger"])
def test_a_loggers_folder_follows_its_private_name(tmp_path, kind):
    logger = getattr(importlib.import_module("lightning.pytorch.loggers"), kind)(tmp_path)
    logger._name = "stage"
    assert logger.log_dir == str(tmp_path / "stage" / "version_0")


def test_mne_keeps_the_units_that_a_file_states():
    import mne

    raw = mne.io.RawArray([[0.0, 1.0]], mne.create_info(["Cz"], 100.0, "eeg"), verbose="error")
    assert isinstance(raw._orig_units, dict)
