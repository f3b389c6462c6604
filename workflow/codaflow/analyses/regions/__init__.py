"""The mean dv/v of the pairs within circles."""
