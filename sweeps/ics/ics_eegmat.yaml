description: Accuracy against the number of channels on mental arithmetic, with random channels as the control
extends: ics_eegmat
sweep:
  reference: recipe.selector=random
  space:
    recipe.selector: [heat_map, random]
    recipe.top: [2, 4, 8, 12, 19]

demo:
  sweep:
    space:
      recipe.top: [2, 8]
