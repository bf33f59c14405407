system: LGGNet
publication: Ding et al. 2023
demo: [train.max_epochs=1, recipe.tune_epochs=0]

items:
  - name: Table II
    title: LGGNet against other networks, on four tasks
    studies: &tasks
      - sweep lggnet_attention_table
      - sweep lggnet_fatigue_table
      - sweep lggnet_emotion_table
      - sweep lggnet_preference_table
    rows:
      LGGNet-G: general
      LGGNet-F: frontal
      LGGNet-H: hemisphere
      DeepConvNet: deep_convnet
      EEGNet: eegnet
      TSception: tsception
      R2G-STNN: r2g_stnn
      RGNN: rgnn
      AMCNN-DGCN: amcnn_dgcn
    other_rows: true
    show: [variant_tests.csv]
  - name: Table III
    title: LGGNet-H on preference, without each of its blocks
    studies: [sweep lggnet_ablation]
    rows:
      LGGNet-H: full
      No fusion: no_fusion
      No local filter: no_local_filter
      No global filter: no_global_filter
    published:
      No fusion: {accuracy: 0.6095, f1: 0.6845}
      No local filter: {accuracy: 0.6093, f1: 0.6936}
      No global filter: {accuracy: 0.5906, f1: 0.6708}
  - name: Table IV
    title: Other activations in place of the power layer
    studies: [sweep lggnet_activations]
    rows: {LGGNet-H: power, ReLU: relu, Leaky ReLU: leaky_relu, ELU: elu, SELU: selu}
    published:
      Leaky ReLU: {accuracy: 0.6164, f1: 0.7035}
      ELU: {accuracy: 0.6121, f1: 0.6971}
      SELU: {accuracy: 0.6098, f1: 0.6939}
  - name: Figures 3 and 4
    title: The three graphs against no regions
    studies: *tasks
    rows: {No regions: no_regions, LGGNet-G: general, LGGNet-F: frontal, LGGNet-H: hemisphere}
  - name: Figure 5
    title: Saliency maps
    studies: *tasks
    explain: {candidates: [general], methods: [saliency], show: [channels_saliency.svg]}
    note: We draw the general graph for every task.
  - name: Figures 6 and 7
    title: The learned adjacency and its mask
    studies: *tasks
    explain: {candidates: [general], show: [graph_adjacency.svg, graph_mask.svg]}
