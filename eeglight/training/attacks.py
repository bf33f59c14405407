"""The small change to a window that does a network most harm."""

from collections.abc import Callable

import torch
from torch import Tensor

from eeglight.objectives.criteria import Harm, log_odds_against


def attack(
    model: Callable[[Tensor], Tensor],
    windows: Tensor,
    labels: Tensor,
    limit: float | Tensor,
    steps: int,
    harm: Harm = log_odds_against,
) -> Tensor:
    """Return `windows` with each sample moved by at most `limit`, to raise the `harm` of `model`'s logits.

    One step is FGSM (Goodfellow et al. 2015); more are PGD (Madry et al. 2018), started from the clean windows.
    """
    windows, limit = windows.detach(), torch.as_tensor(limit).to(windows)
    change = torch.zeros_like(windows)
    # cuDNN cannot differentiate a recurrent layer in eval mode.
    with torch.enable_grad(), torch.backends.cudnn.flags(enabled=False):
        for _ in range(steps):
            change.requires_grad_()
            (slope,) = torch.autograd.grad(harm(model(windows + change), labels), change)
            change = (change.detach() + 2.5 * limit / steps * slope.sign()).clamp(-limit, limit)
    return windows + change
