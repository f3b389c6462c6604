"""What sets the healing time."""
