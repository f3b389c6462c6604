"""Opening the files of other programs, only to read them. Each library is imported when it is needed."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError
from codaflow.io.exchange.series import NotUsedError

_LONGEST_AXIS = 20_000_000  # both sides of a day's lags, at 100 Hz
_MOST_VALUES = 10**9


@contextmanager
def reading(file: Path, program: str) -> Iterator[None]:
    """Turns whatever a damaged or foreign file makes a library raise into an input error."""
    try:
        yield
    except (InputError, NotUsedError, ImportError, MemoryError):
        raise
    except Exception as error:
        what = f"a file of {program}" if program else "a single complete SAC trace"
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"{file} cannot be read as {what} ({cause}). Repair it, or move it away.") from None


def open_hdf5(file: Path) -> Any:
    import h5py

    return h5py.File(file, "r", locking=False)  # shared disks may refuse locks


def check_shape(shape: Sequence[int]) -> None:
    """Refuse an array before it is read, within ``reading``. A small file can declare any size."""
    if max(shape, default=0) > _LONGEST_AXIS or math.prod(shape) > _MOST_VALUES:
        declared = " by ".join(f"{size:,}" for size in shape)
        raise ValueError(f"it declares {declared} values, too many for correlations")


def values_of(stored: Any) -> Any:
    """All of an array in an HDF5 or netCDF file."""
    check_shape(stored.shape)
    return stored[...]


def text_of(value: Any) -> str:
    """An HDF5 attribute, which old versions stored as bytes."""
    return value.decode() if isinstance(value, bytes) else str(value)


def read_zarr(chunk: Path) -> Any:
    """An array of Zarr 2 that is stored as one chunk."""
    import numpy as np
    from numcodecs import get_codec

    layout = json.loads(chunk.with_name(".zarray").read_bytes())
    check_shape(layout["shape"])
    codec, content = layout["compressor"], chunk.read_bytes()
    if layout["chunks"] != layout["shape"] or layout.get("filters"):
        raise ValueError("the array has several chunks, or filters")
    if codec:
        # Among the other codecs is pickle, which would run what the file holds.
        if codec["id"] not in ("blosc", "zlib", "gzip", "zstd", "lz4", "bz2"):
            raise ValueError(f"its compressor is {codec['id']}")
        content = get_codec(codec).decode(content)
    values = np.frombuffer(content, layout["dtype"], math.prod(layout["shape"]))
    return values.reshape(layout["shape"], order=layout["order"])
