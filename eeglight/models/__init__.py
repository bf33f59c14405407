"""What a model is, and how one is built. The models are in `networks`, `classical` and `fronts`."""
