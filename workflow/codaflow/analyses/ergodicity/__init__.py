"""The scatter of dv/v against stack length and number of pairs."""
