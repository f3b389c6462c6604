"""The change of shear velocity against depth and time."""
