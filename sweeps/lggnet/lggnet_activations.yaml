description: LGGNet-H on preference with other activations in place of the power layer (table IV)
extends: lggnet_preference
sweep:
  metric: accuracy
  space:
    model.activation: [power, relu, leaky_relu, elu, selu]
