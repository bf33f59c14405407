description: GlepNet on SEHE, with people held out, without convolution and without attention (Zhou 2025, table 4.4)
extends: glepnet_sehe
sweep:
  space:
    variant:
      full: {}
      no_convolution: {model.convolution: false}
      no_attention: {model.attention: false}
