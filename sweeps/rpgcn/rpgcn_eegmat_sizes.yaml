description: RPGCN at the widths of the thesis, narrower, and with shorter segments, on mental arithmetic
extends: rpgcn_eegmat
sweep:
  space:
    variant:
      thesis: {}
      narrow:
        {model.node_width: 32, model.edge_width: 32, model.graph_width: 32, model.classifier_width: 32}
      narrow_short:
        {model.node_width: 32, model.edge_width: 32, model.graph_width: 32, model.classifier_width: 32, model.segments: 12}
