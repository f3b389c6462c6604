"""Where the repeated searches of several models ended."""
