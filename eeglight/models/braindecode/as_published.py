"""Where braindecode's LUNA and REVE differ from their authors' networks, and what brings them back in line."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import torch
from torch import nn

from eeglight.core.errors import InputError, listing, require
from eeglight.models.checkpoints import weights_path
from eeglight.signals.channels import electrodes

_LUNA_BLOCKS = ("channel_location_embedder", "cross_attn.ffn")


def has_hidden_norms(weights: str) -> bool:
    """Tell whether LUNA's weights have the norms of the authors' network, which braindecode leaves out."""
    from safetensors import SafetensorError, safe_open

    with suppress(InputError, OSError, SafetensorError), safe_open(weights_path(weights), "np") as file:
        return any(name.endswith("cross_attn.ffn.norm.weight") for name in file.keys())  # noqa: SIM118
    return False  # a new run says what is wrong when it reads the weights


def add_hidden_norms(luna: nn.Module) -> None:
    for name in _LUNA_BLOCKS:
        block: Any = luna.get_submodule(name)
        if not hasattr(block, "norm"):
            parent, _, own = name.rpartition(".")
            setattr(luna.get_submodule(parent), own, _WithHiddenNorm(block))


class _WithHiddenNorm(nn.Module):
    """A feed-forward block with a layer norm before its second layer. Its tensors have the checkpoint's names."""

    def __init__(self, block: Any) -> None:
        super().__init__()
        self.fc1, self.act, self.drop, self.fc2 = block.fc1, block.act, block.drop, block.fc2
        self.norm = nn.LayerNorm(block.fc2.in_features)

    def forward(self, tokens: torch.Tensor) -> torch.Tensor:
        return self.drop(self.fc2(self.norm(self.drop(self.act(self.fc1(tokens))))))


def place_channels(reve: Any, channels: Sequence[str]) -> None:
    """Give REVE each channel's position from its own table. A bipolar pair lies midway between its electrodes."""
    known = {name.upper(): name for name in reve._position_bank.get_all_positions()}
    known |= {name: name for name in reve._position_bank.get_all_positions()}

    def sites(channel: str) -> list[str]:
        for names in ([channel], electrodes(channel)):
            if names and all(name.upper() in known for name in names):
                return [known.get(name) or known[name.upper()] for name in names]
        return []

    nowhere = [channel for channel in channels if not sites(channel)]
    require(
        not nowhere,
        f"model=braindecode.REVE has no position for the channels {listing(nowhere)}. Leave them out with "
        f"preprocess.channels=[...], or choose another model.",
    )
    reve.default_pos = torch.stack([reve.get_positions(sites(channel)).mean(dim=0) for channel in channels])
