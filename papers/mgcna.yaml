system: MGCNA
publication: Li et al. 2024
demo: [split.folds=2, train.max_epochs=2, sweep.max_trials=7]

items:
  - name: Table 1
    title: One model for each patient
    studies: [&within sweep mgcna_chbmit_ablation]
    rows: {MGCNA: full}
    for_each_row: [subjects]
  - name: Table 2
    title: One patient left out
    studies: [&across sweep mgcna_chbmit_loso_ablation]
    rows: {MGCNA: full}
    for_each_row: [subjects]
  - name: Figures 6 and 7
    title: Each graph alone, and no attention
    studies: [*within]
    rows: &ablation
      MGCNA: full
      Distance graph only: distance_only
      Correlation graph only: correlation_only
      Learned graph only: learned_only
      No attention: no_attention
    show: [variants.svg]
  - name: Figure 8
    title: The embeddings of those five networks
    studies: [*within, *across]
    explain:
      candidates: [full, distance_only, correlation_only, learned_only, no_attention]
      show: [embedding_embedding.svg]
  - name: Figure 9
    title: The two graph thresholds
    studies: [sweep mgcna_chbmit, sweep mgcna_chbmit_loso]
    show: [sweep_settings.svg, variants.csv]
  - name: Figures 10 and 11
    title: The distance graph and the correlation graph
    studies: [*within]
    explain: {candidates: [full], show: [graph_distance_graph.svg, graph_correlation_graph.svg]}
    note: The paper draws the correlations of single windows. We draw their mean for each class.
  - name: Table 3
    title: Other methods, with one model for each patient
    studies: [*within]
    rows: {MGCNA: full}
    other_rows: true
    note: The paper copies the other methods' scores from their own papers, which use other protocols.
  - name: Table 4
    title: Other methods and the ablation, with one patient left out
    studies: [*across]
    rows: *ablation
    other_rows: true
    published:
      Distance graph only: {accuracy: 0.8249, sensitivity: 0.8033, specificity: 0.8574}
      Correlation graph only: {accuracy: 0.8521, sensitivity: 0.7983, specificity: 0.9127}
      Learned graph only: {accuracy: 0.8472, sensitivity: 0.8083, specificity: 0.8916}
      No attention: {accuracy: 0.8419, sensitivity: 0.7949, specificity: 0.8956}
    note: This table prints an accuracy of 0.8545 for MGCNA. We carry 0.8945, which is the mean of table 2.
