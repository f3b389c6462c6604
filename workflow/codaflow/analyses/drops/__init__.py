"""The drop in dv/v at each earthquake."""
