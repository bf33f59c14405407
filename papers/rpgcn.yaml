system: RPGCN
publication: Zhou 2025, chapter 6
demo: [train.max_epochs=1, train.average_best=1]

items:
  - name: Table 6.2
    title: RPGCN against other networks
    studies: &baselines
      - sweep rpgcn_deap_arousal_baselines
      - sweep rpgcn_deap_baselines
      - sweep rpgcn_dreamer_arousal_baselines
      - sweep rpgcn_dreamer_baselines
    rows:
      RPGCN: rpgcn
      DGCNN: dgcnn
      RGNN: rgnn
      EEGNet: eegnet
      TSception: tsception
      MTGNN: mtgnn
      SpikingNN: null
      3DCANN: null
      MSDTT: null
      SS-STANN: null
      ASTG-LSTM: null
      ST-GCLSTM: null
      Band power: bandpower
  - name: Table 6.3
    title: The graph inference against other feature extractors
    studies: [sweep rpgcn_deap_arousal, sweep rpgcn_deap, sweep rpgcn_dreamer_arousal, sweep rpgcn_dreamer]
    rows:
      RPGCN: rpg
      CNN-Spa: cnn_spatial
      CNN-Temp: cnn_temporal
      CNN-Joint: cnn_joint
      TF-Spa: transformer_spatial
      TF-Temp: transformer_temporal
      TF-Joint: transformer_joint
  - name: Figures 6.3 and 6.4
    title: The scores of each subject
    studies: *baselines
    rows: {RPGCN: rpgcn}
    for_each_row: [subjects]
  - name: Figure 6.5
    title: Each subject's relations, for high valence and arousal against low valence and arousal
    studies: [run rpgcn_deap corpus.rating=valence_and_arousal]
    explain: {windows: 2048, show: [subjects_relations.svg, graph_relations.svg]}
  - name: Figure 6.6
    title: RPGCN's relations against a learned adjacency
    studies: [sweep rpgcn_deap]
    explain: {candidates: [rpg, learned], show: [graph_relations.svg]}
