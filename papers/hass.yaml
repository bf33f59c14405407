system: HASS
publication: Zhou 2025, chapter 3
demo: [train.max_epochs=2]

items:
  - name: Table 3.1
    title: Four networks with and without HASS, on ISRUC
    studies: [sweep hass_isruc]
    rows: &networks
      TinySleepNet with HASS: tiny_sleep_net,front=hass
      TinySleepNet: tiny_sleep_net,front=none
      TinySleepNet, only normalised: tiny_sleep_net,front=window_norm
      DeepSleepNet with HASS: deep_sleep_net,front=hass
      DeepSleepNet: deep_sleep_net,front=none
      DeepSleepNet, only normalised: deep_sleep_net,front=window_norm
      MCNN with HASS: mcnn,front=hass
      MCNN: mcnn,front=none
      MCNN, only normalised: mcnn,front=window_norm
      U-Time with HASS: u_time,front=hass
      U-Time: u_time,front=none
      U-Time, only normalised: u_time,front=window_norm
    paired: false
    show: [variant_tests.csv, sleep_stages.csv]
    note: The rows that only normalise are our control. They show how much of a gain needs no attention.
  - name: Table 3.2
    title: The same on MASS
    studies: [sweep hass_mass]
    rows: *networks
    paired: false
    show: [variant_tests.csv, sleep_stages.csv]
  - name: Figure 3.2
    title: Each half of the encoder, on ISRUC
    studies: [sweep hass_isruc_ablation]
    rows:
      MCNN with HASS: full
      Spatial only: spatial_only
      Temporal only: temporal_only
      MCNN: no_encoder
      Only normalised: norm_only
    published: {Spatial only: {accuracy: 0.787}, Temporal only: {accuracy: 0.785}}
  - name: Figure 3.3
    title: Each half of the encoder, on MASS
    studies: [sweep hass_mass_ablation]
    rows:
      TinySleepNet with HASS: full
      Spatial only: spatial_only
      Temporal only: temporal_only
      TinySleepNet: no_encoder
      Only normalised: norm_only
    published: {Spatial only: {accuracy: 0.865}, Temporal only: {accuracy: 0.868}}
