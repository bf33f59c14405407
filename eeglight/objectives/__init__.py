"""What a model is asked to predict: a class or a number."""
