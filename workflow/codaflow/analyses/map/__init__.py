"""Maps of dv/v by date."""
