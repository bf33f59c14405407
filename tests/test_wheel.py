"""The wheel holds all that an installed eeglight needs."""

import os
import subprocess
import sys
import zipfile

import pytest
from toys import ROOT


@pytest.mark.slow
def test_the_wheel_runs_a_demo_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site-packages")
    for kind in ("experiments", "sweeps"):
        packed, written = (
            {path.relative_to(root) for path in (root / kind).rglob("*.yaml")}
            for root in (site / "eeglight" / "shipped", ROOT)
        )
        assert packed == written

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run([sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert python("-c", "import eeglight; print(eeglight.__file__)").startswith(str(site))
    assert "candidate" in python("-m", "eeglight", "run", "experiments/mgcna_chbmit.yaml", "--dry-run")
    assert "SIMULATED" in python(
        "-m", "eeglight", "sweep", "mgcna_chbmit", "--demo", "sweep.max_trials=1", "--workers=1"
    )
    assert "SIMULATED auto" in python("-m", "eeglight", "run", "auto", "--demo", "split.folds=2", "--workers=1")
    assert len(list(tmp_path.glob("runs/*/report.html"))) == 2
