system: GIST
publication: Msonda et al. 2023
demo: [split.folds=2, train.max_epochs=4]

items:
  - name: Figure 2
    title: The windows at four stages of the network
    studies: [&tes run gist_tes, &pain run gist_neonatal]
    explain: {show: [embedding_input_features.svg, embedding_after_*.svg, embedding_embedding.svg]}
  - name: Figure 3
    title: The distribution of temporal attention
    studies: [*pain, *tes]
    explain: {show: [time_temporal_attention.svg]}
  - name: Figure 4
    title: The embedding of each slice
    studies: [*tes]
    explain: {show: [embedding_embedding_by_slice.svg]}
  - name: Figure 5, a and b
    title: Edge attention in each slice, of which the paper shows the first and the third
    studies: [*tes]
    explain: {show: [graph_edge_attention_by_slice.svg]}
  - name: Figure 5, c and d
    title: Node attention
    studies: [*pain, &dreamer run gist_dreamer]
    explain: {show: [weights_node_attention_above_lowest.svg]}
  - name: Table 2
    title: Scores on the three corpora
    studies: [*pain, *tes, *dreamer]
    rows: {GIST: ""}
  - name: Table 3
    title: Other methods on DREAMER
    studies: [*dreamer]
    rows: {GIST: ""}
    other_rows: true
    note: The paper copies the other methods' scores from their own papers. Two of them do not hold out people.
