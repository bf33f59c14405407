system: ICS
publication: Zhou 2025, chapter 5
demo: [train.max_epochs=3]

items:
  - name: Figure 5.2
    title: A window's heat map, and the votes for each channel
    studies: [&sizes sweep ics_drowsiness]
    show: [channel_votes.svg, channels_chosen.svg]
  - name: Table 5.1
    title: Accuracy against the number of channels
    studies: [*sizes]
    rows:
      EEGNet 4,2, 5 channels: eegnet_4_2,top=5
      EEGNet 4,2, 10 channels: eegnet_4_2,top=10
      EEGNet 4,2, 15 channels: eegnet_4_2,top=15
      EEGNet 4,2, 20 channels: eegnet_4_2,top=20
      EEGNet 4,2, 25 channels: eegnet_4_2,top=25
      EEGNet 4,2, all 30 channels: eegnet_4_2,top=30
      EEGNet 8,2, 5 channels: eegnet_8_2,top=5
      EEGNet 8,2, 10 channels: eegnet_8_2,top=10
      EEGNet 8,2, 15 channels: eegnet_8_2,top=15
      EEGNet 8,2, 20 channels: eegnet_8_2,top=20
      EEGNet 8,2, 25 channels: eegnet_8_2,top=25
      EEGNet 8,2, all 30 channels: eegnet_8_2,top=30
      ShallowConvNet, 5 channels: shallow_convnet,top=5
      ShallowConvNet, 10 channels: shallow_convnet,top=10
      ShallowConvNet, 15 channels: shallow_convnet,top=15
      ShallowConvNet, 20 channels: shallow_convnet,top=20
      ShallowConvNet, 25 channels: shallow_convnet,top=25
      ShallowConvNet, all 30 channels: shallow_convnet,top=30
      InterpretableCNN, 5 channels: interpretable_cnn,top=5
      InterpretableCNN with ICS, 10 channels: interpretable_cnn,top=10
      InterpretableCNN, 15 channels: interpretable_cnn,top=15
      InterpretableCNN, 20 channels: interpretable_cnn,top=20
      InterpretableCNN, 25 channels: interpretable_cnn,top=25
      InterpretableCNN, all 30 channels: interpretable_cnn,top=30
    paired: false
    show: [accuracy_by_channels.svg, variant_tests.csv]
  - name: Table 5.2
    title: Each subject, with ten channels and with all
    studies: [*sizes]
    show: [variants_by_subject.csv, variants.svg]
    note: The table has every number of channels. The thesis prints those for 10 and for 30.
  - name: Figure 5.3
    title: ICS against other ways to select channels
    studies: [sweep ics_selectors_table]
    show: [variants.svg, variant_tests.csv]
    note: The random selector is our control.
