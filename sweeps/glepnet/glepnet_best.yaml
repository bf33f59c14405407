description: A narrow GlepNet on raw or whitened signal, or trained for longer; it takes corpus=bonn, esr or nsc
extends: glepnet_best
sweep:
  metric: accuracy
  space:
    input:
      raw: {transforms: []}
      whitened: {}
      longer: {train.max_steps: 4800}
