"""The survey behind ``codaflow init``: it correlates a sample of an archive to find a recipe."""
