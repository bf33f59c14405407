description: Encoder depth 1 to 6 for GlepNet on Bonn
extends: glepnet_bonn
# Zhou 2025, figure 4.11, over all folds instead of one.
sweep:
  space:
    model.depth: [1, 2, 3, 4, 5, 6]

demo:
  sweep:
    space:
      model.depth: [1, 2]
