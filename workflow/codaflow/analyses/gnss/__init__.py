"""dv/v against the displacements of GNSS stations."""
