"""What happens where a version of Snakemake lacks a part that codaflow uses.

If results could be wrong without the part, the run stops: ``needed_to``. If the run is only slower or
noisier, it goes on without the patch: ``OPTIONAL``.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from codaflow.core.errors import InputError

OPTIONAL = suppress(AttributeError, ImportError)


@contextmanager
def needed_to(purpose: str) -> Iterator[None]:
    """Turn a missing part into a message that ends "codaflow cannot <purpose>". It is also a decorator."""
    try:
        yield
    except (AttributeError, ImportError) as error:
        raise InputError(
            f"With this version of Snakemake, codaflow cannot {purpose} ({error}). "
            "Install codaflow again with pip, which chooses a version that works."
        ) from None
