description: A narrow GlepNet on raw and on whitened signal, chosen by validation; it takes corpus=bonn, esr or nsc
extends: glepnet_best
sweep:
  metric: accuracy
  space:
    input:
      raw: {transforms: []}
      whitened: {}
