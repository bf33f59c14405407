description: RPGCN on mental arithmetic, by subject
extends: _eegmat
model: {name: rpgcn, segments: 3}
train: {max_epochs: 30, batch_size: 32, lr: 1.0e-3, weight_decay: 1.0e-3, average_best: 5}

demo:
  model: {node_width: 16, edge_width: 8, graph_width: 16, classifier_width: 16, dropout: 0.1}
  train: {max_epochs: 6, batch_size: 16, lr: 1.0e-2, average_best: 2}
