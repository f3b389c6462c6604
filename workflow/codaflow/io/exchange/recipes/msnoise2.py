"""MSNoise 2 shares its translation with version 1."""

from codaflow.io.exchange.recipes.msnoise import recipe_of

__all__ = ["recipe_of"]
