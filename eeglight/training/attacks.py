"""The small change to a window that does a network most harm."""

from collections.abc import Callable

import torch
from torch import Tensor


def attack(
    model: Callable[[Tensor], Tensor], windows: Tensor, labels: Tensor, limit: float | Tensor, steps: int
) -> Tensor:
    """`windows` with each sample moved by at most `limit`, to raise the cross-entropy of `model`'s logits.

    One step is FGSM (Goodfellow et al. 2015); more are PGD (Madry et al. 2018), started from the clean windows.
    Labels below zero are ignored.
    """
    windows, limit = windows.detach(), torch.as_tensor(limit).to(windows)
    change = torch.zeros_like(windows)
    # cuDNN cannot differentiate a recurrent layer in eval mode.
    with torch.enable_grad(), torch.backends.cudnn.flags(enabled=False):
        for _ in range(steps):
            change.requires_grad_()
            (slope,) = torch.autograd.grad(_log_odds_against(model(windows + change), labels), change)
            change = (change.detach() + 2.5 * limit / steps * slope.sign()).clamp(-limit, limit)
    return windows + change


def _log_odds_against(logits: Tensor, labels: Tensor) -> Tensor:
    """Rises with the cross-entropy, but keeps its gradient where a confident model's would round to zero."""
    logits, labels = logits[labels >= 0].float(), labels[labels >= 0, None]
    return (logits.scatter(1, labels, -torch.inf).logsumexp(dim=1) - logits.gather(1, labels)[:, 0]).sum()
