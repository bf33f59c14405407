description: The top-N study of four networks (table 5.1 of Zhou's thesis)
extends: ics_drowsiness
sweep:
  reference: recipe.top=30
  space:
    network:
      eegnet_4_2: {model: eegnet, model.filters: 4, model.head: average}
      eegnet_8_2: {model: eegnet, model.head: average}
      shallow_convnet: {model: shallow_convnet, model.head: average}
      interpretable_cnn: {model.name: interpretable_cnn}
    recipe.top: [5, 10, 15, 20, 25, 30]

demo:
  sweep:
    space:
      recipe.top: [10, 30]
