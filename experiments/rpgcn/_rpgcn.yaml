# The thesis's protocol (section 6.5.2). It gives no batch size.
positive: high
model: {name: rpgcn}
window: {seconds: 4}
split: {unit: trial, per_subject: true, folds: 10, val_fraction: 0.2}
train: {max_epochs: 500, patience: null, lr: 3.0e-5, weight_decay: 1.0e-3, monitor: accuracy, average_best: 5}

paper:
  system: RPGCN
  source: Zhou 2025, tables 6.2 and 6.3
  differences:
    - The thesis leaves gaps in the network and its loss; docs/systems/rpgcn.md says how each is filled.
    - The thesis gives no rating threshold; here the middle of the scale counts as low.
    - The thesis does not say which part of a trial it crops; here it is the last 60 s.
    - A window has 4 segments here; table 6.1 suggests 16 or 32.
    - The KL terms are means over edges, weighted by 0.01; the thesis sums them unweighted.
    - Folds are stratified, so a subject has no more folds than trials of the rarer class, and at most nine on DREAMER.
    - The thesis gives no filter; we bring DREAMER to the 4-45 Hz in which DEAP comes.

demo:
  model: {segments: 2, node_width: 16, edge_width: 8, graph_width: 16, classifier_width: 16, dropout: 0.1}
  window: {seconds: 0.5}
  split: {folds: 2}
  train: {max_epochs: 3, batch_size: 32, lr: 1.0e-2, monitor: loss, average_best: 2}
