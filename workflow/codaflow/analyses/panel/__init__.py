"""Any series, one above the other."""
