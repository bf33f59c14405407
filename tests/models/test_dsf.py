import torch

from eeglight.models.fronts.dsf import DynamicSpatialFilter
from eeglight.signals.input_spec import InputSpec


def test_it_starts_as_the_identity_and_learns_to_route_around_a_noisy_channel():
    torch.manual_seed(0)
    front = DynamicSpatialFilter(InputSpec(("C3", "Cz", "C4"), 32, 32, ("a", "b")), hidden=16)
    source = torch.randn(96, 1, 32)
    noisy = torch.arange(96) % 3
    windows = source + 3 * torch.randn(96, 3, 32) * (torch.arange(3) == noisy[:, None])[..., None]
    torch.testing.assert_close(front(windows), windows)
    optimiser = torch.optim.Adam(front.parameters(), lr=0.02)
    for _ in range(150):
        optimiser.zero_grad()
        loss = (front(windows) - source).square().mean()
        loss.backward()
        optimiser.step()
    assert loss < 0.05  # the best fixed filter leaves 0.5
    (use,) = front.views(windows).values()
    assert torch.equal(use.values.argmin(dim=1), noisy)
