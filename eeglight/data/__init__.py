"""The way from recordings to batches: the store, the folds, the windows and the audit.

A *span* is a labelled stretch of a recording, and a *window* is a piece of a span that a model takes as one input. A
*unit* is what a split holds out whole, such as a person or a trial. Each *fold* divides the units between three
*sides*: training, validation and test. The *store* is the cache of preprocessed signal.
"""
