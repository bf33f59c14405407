"""MGCNA's forward pass for a stack of networks. `models/networks/mgcna.py` is the definition that it must agree with.

Tensors are `(members, maps, channels, batch, width)`. In this layout each batch norm covers whole rows, and each
linear stage is one matrix product for each member.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eeglight.models.kernels.small_convolutions import halving_3x3, same_3x3
from eeglight.models.networks.mgcna import DenseGCNConv
from eeglight.stacks.stack import Stack, StackedPass

# torch-geometric's graph convolution without its weights, which are applied for all members at once before it.
with torch.random.fork_rng([]):
    _CONVOLVE = DenseGCNConv(1, 1, bias=False)
_CONVOLVE.lin = nn.Identity()


def _prepare(network: Any, windows: Tensor, training: bool) -> tuple[Tensor]:
    """Return `(channels, taps, batch, steps)`: the samples that each tap of the merged halvings meets."""
    taps = 2 ** len(network.halve.weight)
    whole = windows[..., : windows.shape[-1] // taps * taps]
    return (whole.unflatten(-1, (-1, taps)).permute(1, 3, 0, 2).contiguous(),)


def _forward(network: Any, stack: Stack, taps: Tensor) -> Tensor:
    nodes = _halve(network.halve, stack, taps)
    graphs = [_GRAPHS[name](graph, stack, nodes) for name, graph in network.graphs.items()]
    maps = _branches(network.branches, stack, nodes, [_with_self_loops(graph) for graph in graphs])
    if not isinstance(network.attention, nn.Identity):
        maps = _attend(network.attention, stack, maps)
    maps = maps.flatten(0, 1).permute(2, 0, 1, 3).contiguous(memory_format=torch.channels_last)
    for convolution in network.head[::2]:
        maps = halving_3x3(maps, stack(convolution.weight), stack(convolution.bias)).relu_()
    embedding = F.avg_pool2d(maps, maps.shape[2:]).view(len(maps), len(stack), -1).transpose(0, 1).contiguous()
    dropout, linear = network.classify
    if (masks := stack.masks(dropout, embedding.shape[1:])) is not None:
        embedding = embedding * masks
    return torch.baddbmm(stack(linear.bias)[:, None], embedding, stack(linear.weight).mT)


def _halve(halve: Any, stack: Stack, taps: Tensor) -> Tensor:
    """Return `(members, channels, batch, steps)`."""
    kernel, offset = taps.new_ones(*taps.shape[:2], 1), taps.new_zeros(*taps.shape[:2], 1)
    for weight, bias in zip(stack(halve.weight).unbind(1), stack(halve.bias).unbind(1), strict=True):
        kernel = (weight[..., None] * kernel[..., None, :]).flatten(2)
        offset = weight.sum(dim=-1, keepdim=True) * offset + bias
    return (kernel[:, :, None] @ taps.flatten(3)).view(taps[:, :, 0].shape) + offset[..., None]


def _distance(graph: Any, stack: Stack, nodes: Tensor) -> Tensor:
    """Return `(members, layers or 1, batch or 1, channels, channels)`, as the other two graphs do."""
    return stack(graph.adjacency)[:, None, None]


@torch.no_grad()
def _correlation(graph: Any, stack: Stack, nodes: Tensor) -> Tensor:
    by_window = nodes.transpose(1, 2)
    centred = torch.sub(by_window, by_window[..., :1], out=nodes.new_empty(by_window.shape))
    centred -= centred.mean(dim=-1, keepdim=True)
    products = centred @ centred.mT
    lengths = products.diagonal(dim1=-2, dim2=-1).sqrt().clamp_min(1e-6)
    correlation = products.abs_().div_(lengths[..., None] * lengths[..., None, :])
    return (correlation * (correlation >= stack(graph.threshold)[:, None, None, None]))[:, None]


def _learned(graph: Any, stack: Stack, nodes: Tensor) -> Tensor:
    return stack.normalise(graph.norm, stack(graph.matrices).mT.contiguous()).mT.relu().contiguous()[:, :, None]


_GRAPHS = {"distance": _distance, "correlation": _correlation, "learned": _learned}


def _with_self_loops(graph: Tensor) -> Tensor:
    """`DenseGCNConv` would add these itself, but anew for each layer."""
    return graph.masked_fill(torch.eye(graph.shape[-1], dtype=torch.bool, device=graph.device), 1)


def _branches(branches: Any, stack: Stack, nodes: Tensor, graphs: list[Tensor]) -> Tensor:
    members, channels, batch, _ = nodes.shape
    for depth, (layer, norm) in enumerate(zip(branches.layers, branches.norms, strict=True)):
        weights = torch.stack([stack(convolution.lin.weight) for convolution in layer], dim=1)
        if depth == 0:  # the branches share their input
            features = (nodes.flatten(1, 2) @ weights.flatten(1, 2).mT).view(members, channels, batch, len(layer), -1)
            each = features.unbind(3)
        else:
            each = (nodes.flatten(2, 3) @ weights.mT).unflatten(2, (channels, batch)).unbind(1)
        joined = [_spread(graph[:, depth % graph.shape[1]], own) for graph, own in zip(graphs, each, strict=True)]
        nodes = stack.normalise(norm, torch.stack(joined, dim=1).relu_())
    return nodes


def _spread(graph: Tensor, features: Tensor) -> Tensor:
    """Pass `(members, channels, batch, width)` along the edges of `(members, batch or 1, channels, channels)`."""
    if graph.shape[1] == 1:
        return _convolve(features.contiguous().flatten(2), graph[:, 0]).view(features.shape)
    by_window = features.transpose(1, 2).contiguous()
    return _convolve(by_window.flatten(0, 1), graph.flatten(0, 1)).view(by_window.shape).transpose(1, 2)


def _convolve(features: Tensor, graph: Tensor) -> Tensor:
    """Convolve `(graphs, channels, width)` with `(graphs, channels, channels)`, which has its self-loops."""
    if not graph.requires_grad:
        return _CONVOLVE(features, graph, add_loop=False)
    # `DenseGCNConv` takes `pow(-0.5)`, whose gradient would round by a member's place in the stack.
    scale = graph.sum(dim=-1).clamp(min=1).rsqrt()
    return (scale[..., None] * graph * scale[..., None, :]) @ features


def _attend(attention: Any, stack: Stack, maps: Tensor) -> Tensor:
    project, (mix, mix_norm, _) = attention.project, attention.mix
    affine = torch.cat([stack(project.weight).flatten(2), stack(project.bias)[..., None]], dim=2)
    parts = affine.unflatten(1, (attention.heads, -1)).split([1, attention.per_head, attention.per_head], dim=2)
    with_ones = torch.cat([maps, torch.ones_like(maps[:, :1])], dim=1).flatten(2)
    query, key, value = ((part.flatten(1, 2) @ with_ones).view(*part.shape[:3], *maps.shape[2:]) for part in parts)
    context = (key * query.softmax(dim=-1)).sum(dim=-1, keepdim=True)
    mixed = same_3x3((value.relu() * context).flatten(1, 2), stack(mix.weight))
    return stack.normalise(attention.norm, maps + stack.normalise(mix_norm, mixed, stack(mix.bias)).relu())


STACKED_PASS = StackedPass(_prepare, _forward)
