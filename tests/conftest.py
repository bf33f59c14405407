import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# Tests never reach W&B, even on a machine that is logged in. Those that check its files ask for "offline".
os.environ["WANDB_MODE"] = "disabled"
os.environ["WANDB_ERROR_REPORTING"] = "false"
os.environ["HF_HUB_OFFLINE"] = "1"  # nor do they reach Hugging Face
# Hidden from the product, under a name that xdist's workers inherit.
_REAL_DATA = os.environ.setdefault("EEGLIGHT_TEST_DATA", os.environ.pop("EEGLIGHT_DATA", ""))


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    for name in ("EEGLIGHT_CACHE", "WANDB_DATA_DIR", "WANDB_CACHE_DIR"):
        os.environ[name] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _forget_own_parts():
    """A part that one test registers must not reach the workers of another."""
    from eeglight.config.schema import REGISTRIES

    before = {kind: registry.users_own() for kind, registry in REGISTRIES.items()}
    yield
    for kind, registry in REGISTRIES.items():
        for name in registry.users_own().keys() - before[kind].keys():
            del registry._loaded[name]
            registry._schemas.pop(name, None)


@pytest.fixture(scope="session")
def real_data():
    """`real_data("bonn")` is that folder of real EEG; the test is skipped where it is absent."""

    def find(name):
        if not _REAL_DATA or not (Path(_REAL_DATA) / name).exists():
            pytest.skip(f"needs real EEG in $EEGLIGHT_DATA/{name}")
        return (Path(_REAL_DATA) / name).resolve()

    return find
