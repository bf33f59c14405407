"""Training networks: the LightningModule, its data, its schedule, and stacks of several networks."""
