"""dv/v series of different recipes, side by side."""
