description: Heat maps against other selectors and all channels, for four networks (figure 5.3 of Zhou's thesis)
extends: ics_drowsiness
sweep:
  reference: all_channels
  space:
    network:
      eegnet_4_2: {model: eegnet, model.filters: 4, model.head: average}
      eegnet_8_2: {model: eegnet, model.head: average}
      shallow_convnet: {model: shallow_convnet, model.head: average}
      interpretable_cnn: {model.name: interpretable_cnn}
    selector:
      all_channels: {recipe.top: 30}
      heat_map: {recipe.selector: heat_map}
      pearson: {recipe.selector: pearson}
      pollination: {recipe.selector: pollination}
      random: {recipe.selector: random}
