"""R2G-STNN: Li et al. 2022, "From regional to global brain".

Its domain discriminator is left out, because it needs test signal.
"""

import torch
from torch import Tensor, nn

from eeglight.core.errors import require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.signals.differential_entropy import sliced_differential_entropy
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.signals.regions import named_regions, scalp_regions
from eeglight.signals.spectra import BANDS

_GLOBAL_SUMMARIES = 3


@register_model("r2g_stnn")
class R2GSTNN(nn.Module):
    """Bidirectional LSTMs over each region's channels, over the regions, and then over time.

    Args:
        regions: Your own groups of channels, by name. By default, one for each row of electrodes.
        slices: Steps in time: the equal parts of a window whose differential entropies are taken.
        width: Units a direction of the LSTMs within regions. Those across regions, over a region's time and over
            the whole head's time have 1.5, 2 and 2.5 times as many.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        regions: dict[str, list[str]] | None = None,
        slices: int = 4,
        width: int = 100,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        check_settings(dropout, slices=slices, width=width)
        require(signal.samples >= 2 * slices, f"model.slices={slices} is too many for {signal.samples} samples.")
        self.features = Features(sliced_differential_entropy, {"slices": slices})
        channels = signal.channels
        self.regions = scalp_regions(channels, "general") if regions is None else named_regions(channels, regions)
        count, across, regional_time, global_time = len(self.regions), 3 * width // 2, 2 * width, 5 * width // 2
        self.within = nn.ModuleList(_bilstm(len(BANDS), width) for _ in self.regions)
        self.attend = nn.Sequential(nn.Linear(2 * width, count), nn.Tanh(), nn.Linear(count, count, bias=False))
        self.across = _bilstm(2 * width, across)
        self.summarise = nn.Sequential(nn.Linear(count, _GLOBAL_SUMMARIES), nn.ReLU(), nn.Flatten())
        self.regional_time = _bilstm(2 * width, regional_time)
        self.global_time = _bilstm(2 * across * _GLOBAL_SUMMARIES, global_time)
        embedding = 2 * (count * regional_time + global_time)
        self.classify = nn.Sequential(nn.Dropout(dropout), nn.Linear(embedding, signal.n_classes))

    def forward(self, entropies: Tensor) -> Tensor:
        return self.classify(self._stages(entropies)[0])

    def views(self, entropies: Tensor) -> dict[str, View]:
        embedding, attention = self._stages(entropies)
        return {"embedding": View("embedding", embedding), "attention": View("graph", attention, tuple(self.regions))}

    def _stages(self, entropies: Tensor) -> tuple[Tensor, Tensor]:
        """Return the embedding and the mean attention among regions, from `(batch, channels, slices, bands)`."""
        batch, _, slices, _ = entropies.shape
        moments = entropies.transpose(1, 2).flatten(0, 1)
        groups = zip(self.within, self.regions.values(), strict=True)
        regional = torch.stack([_last_states(lstm, moments[:, members]) for lstm, members in groups], dim=1)
        attention = self.attend(regional).softmax(1)
        overall = self.summarise(self.across(attention.mT @ regional)[0].mT)
        courses = regional.unflatten(0, (batch, slices)).transpose(1, 2).flatten(0, 1)
        parts = (
            _last_states(self.regional_time, courses).view(batch, -1),
            _last_states(self.global_time, overall.view(batch, slices, -1)),
        )
        return torch.cat(parts, dim=1), attention.unflatten(0, (batch, slices)).mean(1)


def _bilstm(features: int, units: int) -> nn.LSTM:
    return nn.LSTM(features, units, batch_first=True, bidirectional=True)


def _last_states(lstm: nn.Module, sequences: Tensor) -> Tensor:
    """Return each direction's state once it has read the whole sequence."""
    _, (states, _) = lstm(sequences)
    return torch.cat(states.unbind(), dim=1)
