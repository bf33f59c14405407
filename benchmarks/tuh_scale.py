"""CPU time at the size of the TUH corpora, on generated data: python benchmarks/tuh_scale.py"""

import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from eeglight.corpora.public.tuh import read_tusz
from eeglight.models.classical.frame_svm import SelectingSvm
from eeglight.signals.frame_features import frame_features
from eeglight.simulation.simulate import simulate

FILES, ROWS, COLUMNS, PLANTED = 10_000, 90_000, 209, 12


@contextmanager
def timed(what: str) -> Iterator[None]:
    began = time.process_time()
    yield
    print(f"{what}: {time.process_time() - began:.1f} s", flush=True)


def index(folder: Path) -> None:
    os.environ["EEGLIGHT_CACHE"] = str(folder / "cache")
    model = next(simulate("tusz", folder / "one", people=1).rglob("*_s001_t000.edf"))
    for number in range(FILES):
        path = folder / "many" / str(number // 4) / f"{number:08d}_s001_t000.edf"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.hardlink_to(model)
        shutil.copyfile(model.with_suffix(".csv"), path.with_suffix(".csv"))
    for state in ("first", "cached"):
        with timed(f"Index of {FILES:,} files, {state}"):
            read_tusz(folder / "many")


def features() -> None:
    frames = np.random.default_rng(0).standard_normal((100, 19, 500), np.float32)
    with timed("Features of 10,000 frames of 19 channels"):
        for _ in range(100):
            frame_features(frames, 250)


def svm() -> None:
    table = np.random.default_rng(0).standard_normal((ROWS + 5000, COLUMNS), np.float32)
    patients = np.arange(len(table)) // 30
    labels = patients % 2
    table[:, :PLANTED] += 0.5 * labels[:, None] - 0.25
    for name, most in (("all features", None), ("forward selection", 30)):
        with timed(f"SVM on {ROWS:,} x {COLUMNS}, {name}"):
            fitted = SelectingSvm(max_features=most).fit(table[:ROWS], labels[:ROWS], patients[:ROWS])
        found = sum(column < PLANTED for column in fitted.columns_)
        accuracy = fitted.score(table[ROWS:], labels[ROWS:])
        print(f"  {len(fitted.columns_)} features, {found} of {PLANTED} planted; accuracy on new rows {accuracy:.3f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        index(Path(temporary))
    features()
    svm()
