"""MSNoise 1's windows share their translation with its stacks."""

from codaflow.io.exchange.recipes.msnoise import recipe_of

__all__ = ["recipe_of"]
