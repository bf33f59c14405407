"""Models that can be fitted, used, saved and loaded, and the recipes that make them from a fold.

A *predictor* is a model together with its fitted transforms. A *recipe* is the procedure that trains one on a fold.
"""
