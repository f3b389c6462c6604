"""The public name of the error that bad input raises. The package itself uses ``core.errors``."""

from codaflow.core.errors import InputError

__all__ = ["InputError"]
