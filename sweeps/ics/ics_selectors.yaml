description: Heat maps against Pearson correlation, flower pollination and random channels, for one network
extends: ics_drowsiness
sweep:
  space:
    recipe.selector: [heat_map, pearson, pollination, random]
