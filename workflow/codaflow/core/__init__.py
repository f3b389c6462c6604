"""What every stage shares: errors, time, series, channels and pairs, geometry, and statistics."""
