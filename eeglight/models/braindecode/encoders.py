"""What the pretrained encoders expect of their input, and what their published weights have learned from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from eeglight.core.registry import Choice

if TYPE_CHECKING:
    from torch import Tensor

BIOT_PAIRS = (
    *("Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp2-F8", "F8-T8", "T8-P8", "P8-O2"),
    *("Fp1-F3", "F3-C3", "C3-P3", "P3-O1", "Fp2-F4", "F4-C4", "C4-P4", "P4-O2"),
    *("C3-A2", "C4-A1"),
)
"""In the order of BIOT's channel tokens. One of its checkpoints has only the first 16."""

_TUH = ("tuab", "tuar", "tusz")


@dataclass(frozen=True)
class Encoder:
    """What one pretrained encoder expects, and what it was trained on.

    Attributes:
    scale: Turns windows into the encoder's input. They are in microvolts, unless it `keeps_scaler`.
    pretrained_on: The data of its published weights, in words.
    corpora: Those of our corpora that are known to be part of that data.
    channels: The channels to use unless the user names others.
    """

    sfreq: float
    scale: Callable[["Tensor"], "Tensor"]
    pretrained_on: str
    corpora: tuple[str, ...] = ()
    channels: tuple[str, ...] | None = None
    keeps_scaler: bool = False


def _in_100_microvolts(windows: "Tensor") -> "Tensor":
    return windows / 100


def _in_millivolts(windows: "Tensor") -> "Tensor":
    return windows / 1000


def _by_95th_percentile(windows: "Tensor") -> "Tensor":
    rank = round(0.95 * (windows.shape[-1] - 1))
    return windows / (windows.abs().sort(dim=-1).values[..., rank, None] + 1e-8)


def _z_scored(windows: "Tensor") -> "Tensor":
    return (windows - windows.mean(dim=-1, keepdim=True)) / (windows.std(dim=-1, keepdim=True) + 1e-8)


def _clipped(windows: "Tensor") -> "Tensor":
    return windows.clamp(-15, 15)


_LABRAM = Encoder(200, _in_100_microvolts, "TUSZ, TUAR, Siena, PhysioNet's motor imagery and others", ("tuar", "tusz"))
_EEGPT = Encoder(256, _in_millivolts, "PhysioNet's motor imagery, SEED, M3CV, Tsinghua's SSVEP and perhaps others")
_BIOT = Encoder(
    200, _by_95th_percentile, "SHHS, and its 'six-datasets' weights also on CHB-MIT, TUAB and TUEV", ("chbmit", "tuab")
)
ENCODERS = {
    "braindecode.BIOT": replace(_BIOT, channels=BIOT_PAIRS[:16]),
    "braindecode.CBraMod": Encoder(200, _in_100_microvolts, "the whole TUH EEG corpus", _TUH),
    "braindecode.EEGPT": _EEGPT,
    "braindecode.InterpolatedBIOT": _BIOT,
    "braindecode.InterpolatedEEGPT": _EEGPT,
    "braindecode.InterpolatedLaBraM": _LABRAM,
    "braindecode.LUNA": Encoder(256, _z_scored, "the whole TUH EEG corpus and Siena", _TUH),
    "braindecode.Labram": _LABRAM,
    "braindecode.REVE": Encoder(200, _clipped, "TUH, Siena, NMT, much of MOABB and others", _TUH, keeps_scaler=True),
}


def encoder_of(model: Choice) -> Encoder | None:
    """Return what the model expects, if it is an encoder and is to be given the input of its pretraining."""
    return ENCODERS.get(model.name) if model.settings.get("pretrained_input", True) else None


def expected_settings(model: Choice) -> dict[str, Any]:
    """Return the settings of an experiment that the model brings with it."""
    if not (encoder := encoder_of(model)):
        return {}
    channels = {"preprocess.channels": list(encoder.channels)} if encoder.channels else {}
    return {"preprocess.sfreq": encoder.sfreq} | channels


def scales_itself(model: Choice) -> bool:
    encoder = encoder_of(model)
    return encoder is not None and not encoder.keeps_scaler


def pretraining_notes(model: str, corpus: str) -> list[str]:
    """Say what the published weights have seen, and warn where that includes this corpus."""
    if not (encoder := ENCODERS.get(model)):
        return []
    seen = f"The published {model} was pretrained on {encoder.pretrained_on}."
    if corpus not in encoder.corpora:
        return [seen]
    return [
        f"Warning: {seen} That includes corpus={corpus}. If these weights come from there, they have seen the test "
        f"people, and the scores may be too high."
    ]
