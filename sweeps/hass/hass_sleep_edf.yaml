description: Four sleep networks with and without HASS on Sleep-EDF
extends: hass_sleep_edf
sweep:
  metric: macro_f1
  reference: front=hass
  space:
    model: [tiny_sleep_net, deep_sleep_net, mcnn, u_time]
    front: [hass, none, window_norm]  # the last one normalises as HASS does, without attention

demo:
  sweep:
    space:
      model:
        - {name: tiny_sleep_net, width: 16, hidden: 64, sequence: 2, dropout: 0}
        - {name: deep_sleep_net, width: 16, hidden: 16, sequence: 2, dropout: 0}
        - {name: mcnn, width: 16, pool_s: 1, kernel_s: 0.25, dropout: 0}
        - {name: u_time, width: 8, pools: [10], sequence: 2}
