description: Heat maps against Pearson correlation, flower pollination and random channels (figure 5.3 of Zhou's thesis)
extends: ics_drowsiness
sweep:
  space:
    recipe.selector: [heat_map, pearson, pollination, random]
