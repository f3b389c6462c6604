"""One pair of channels, made ready for a method: its coda, references, clock and joins."""
