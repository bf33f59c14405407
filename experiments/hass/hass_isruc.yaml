description: HASS before MCNN on ISRUC subgroup I, with people held out
extends: _hass
corpus: {name: isruc, subgroups: [1]}
model: {name: mcnn}

paper:
  system: MCNN with HASS
  source: Zhou 2025, table 3.1
  scores: {macro_f1: 0.782, accuracy: 0.801}
  others:
    TinySleepNet with HASS: {macro_f1: 0.774, accuracy: 0.794}
    TinySleepNet: {macro_f1: 0.751, accuracy: 0.769}
    DeepSleepNet with HASS: {macro_f1: 0.755, accuracy: 0.781}
    DeepSleepNet: {macro_f1: 0.731, accuracy: 0.756}
    MCNN: {macro_f1: 0.764, accuracy: 0.782}
    U-Time with HASS: {macro_f1: 0.727, accuracy: 0.769}
    U-Time: {macro_f1: 0.713, accuracy: 0.755}
  differences:
    - The thesis gives no folds, filters, training settings or encoder sizes. Ours are five folds of people, at 100 Hz.
    - The encoder's tokens are slices of 1 s, not single samples, and it attends within one epoch.
    - Its layer norms take their statistics over the whole epoch, unless front.norm=slice.
    - Those norms erase each epoch's amplitude, so a gain over front=none need not come from attention.
    - The thesis's overall F1 is below the mean of its five stage F1s, so it may not be our macro F1.
    - The thesis names no scorer; ours is the first. A night that lacks one of the six channels is skipped.

demo:
  model: {width: 16, pool_s: 1, kernel_s: 0.25, dropout: 0}
  preprocess: {channels: [C3-A2, O2-A1]}
