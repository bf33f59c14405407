"""One file for each network. A network is a plain `nn.Module` that knows nothing of training."""
