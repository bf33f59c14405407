"""The sweep as a braindecode user would write it: MNE, `EEGClassifier` and `GridSearchCV`. It imports no eeglight.

python -m benchmarks.rivals.grid_search JOB.json
"""

import json
import sys
from pathlib import Path

import mne
import numpy as np
import torch
from braindecode import EEGClassifier
from braindecode.models import EEGNet
from mne.decoding import Scaler
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

WINDOWS, SAMPLES = 20, 384


def eegnet(channels: int, samples: int, dropout: float = 0.25) -> EEGNet:
    """With the paper's limit on the last layer and torch's batch norm, as eeglight's has them."""
    norm = {"batch_norm_momentum": 0.1, "batch_norm_eps": 1e-5}
    return EEGNet(channels, 2, samples, drop_prob=dropout, final_layer_with_constraint=True, **norm)


def windows_of(path: Path) -> np.ndarray:
    raw = mne.io.read_raw_edf(path, preload=True, exclude=["EEG A2-A1", "ECG ECG"])
    signal = raw.resample(128, method="polyphase").filter(0.5, 45, method="iir").get_data(units="uV")
    return np.stack(np.split(signal[:, : WINDOWS * SAMPLES], WINDOWS, axis=1)).astype(np.float32)


class ChannelScaler(Scaler):
    def transform(self, epochs_data: np.ndarray) -> np.ndarray:
        return super().transform(epochs_data).astype(np.float32)


def main() -> None:
    job = json.loads(Path(sys.argv[1]).read_text())
    mne.set_log_level("ERROR")
    torch.manual_seed(0)
    files = sorted(Path(job["data"]).rglob("Subject*.edf"))
    windows = np.concatenate([windows_of(file) for file in files])
    labels = np.repeat([int(file.stem.endswith("_2")) for file in files], WINDOWS)
    names = np.repeat([file.stem for file in files], WINDOWS)
    folds = [[np.flatnonzero(np.isin(names, fold[side])) for side in ("train", "test")] for fold in job["folds"]]

    network = EEGClassifier(
        eegnet,
        module__channels=windows.shape[1],
        module__samples=SAMPLES,
        optimizer=torch.optim.Adam,
        optimizer__fused=True,
        batch_size=job["batch_size"],
        max_epochs=job["epochs"],
        iterator_train__drop_last=False,
        train_split=None,
        verbose=0,
    )
    pipeline = Pipeline([("scale", ChannelScaler(scalings="mean")), ("net", network)])
    grid = {"net__lr": job["lr"], "net__module__dropout": job["dropout"]}
    search = GridSearchCV(pipeline, grid, cv=folds, n_jobs=job["n_jobs"], refit=False, error_score="raise")
    scores = search.fit(windows, labels).cv_results_["mean_test_score"]
    print("RESULT", json.dumps({"accuracy": scores.mean()}))


if __name__ == "__main__":
    main()
