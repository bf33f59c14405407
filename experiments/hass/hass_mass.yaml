description: HASS before TinySleepNet on MASS SS3, with people held out
extends: _hass
corpus: {name: mass}

paper:
  system: TinySleepNet with HASS
  source: Zhou 2025, table 3.2
  scores: {macro_f1: 0.811, accuracy: 0.881}
  others:
    TinySleepNet: {macro_f1: 0.798, accuracy: 0.858}
    DeepSleepNet with HASS: {macro_f1: 0.791, accuracy: 0.855}
    DeepSleepNet: {macro_f1: 0.773, accuracy: 0.834}
    MCNN with HASS: {macro_f1: 0.818, accuracy: 0.875}
    MCNN: {macro_f1: 0.804, accuracy: 0.862}
    U-Time with HASS: {macro_f1: 0.794, accuracy: 0.873}
    U-Time: {macro_f1: 0.782, accuracy: 0.854}
  differences:
    - The thesis gives no folds, filters, training settings or encoder sizes. Ours are five folds of people, at 100 Hz.
    - The encoder's tokens are slices of 1 s, not single samples, and it attends within one epoch.
    - Its layer norms take their statistics over the whole epoch, unless front.norm=slice.
    - Those norms erase each epoch's amplitude, so a gain over front=none need not come from attention.
    - The thesis's overall F1 is below the mean of its five stage F1s, so it may not be our macro F1.

demo:
  preprocess: {channels: [C3, O2]}
