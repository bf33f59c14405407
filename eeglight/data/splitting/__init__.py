"""Drawing the folds over whole units, and auditing them."""
