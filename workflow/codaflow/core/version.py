"""The version of codaflow."""

__version__ = "0.1.0"
