description: GIST's widths and coherence threshold on mental arithmetic
extends: gist_eegmat
# The three settings that mattered most in the paper's own Bayesian search (section 4.1).
sweep:
  method: tpe
  max_trials: 30
  space:
    model.hidden_width: [2, 4, 8, 16]
    model.output_width: [2, 4, 8, 16]
    model.threshold: {low: 0.2, high: 0.9}

demo:
  sweep: {max_trials: 3}
