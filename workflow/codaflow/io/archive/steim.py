"""A fast decoder for Steim 1 and 2, the usual compression of miniSEED (SEED manual, appendix B).

A record stores its first and last sample, and the differences from each sample to the next. They are packed
in *frames* of 16 words of 32 bits. A frame's first word has a code for each other word, which says how many
differences that word holds: from one large one to seven small ones.

libmseed branches on each code, which the processor cannot foresee, and takes several times as long. Here the
code picks a row from a table of shifts, and one vector operation frees all of a word's differences. Their
running sum gives the samples, and must end with the last sample that the record states.

libmseed still reads every header, and it decodes whatever is unusual or fails a check here.

A damaged record cannot lead the kernel out of its arrays. ``decode`` takes only records whose frames lie in
what was read, and whose count of samples those frames could hold. It makes room for eight differences from
every word, and for one more vector at the end of each array that is written.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymseed.clib import ffi

from codaflow.compiler.kernel import Kernel
from codaflow.compiler.language import (
    LANES,
    Int,
    Ints,
    Longs,
    Value,
    Variable,
    constant,
    loop,
    read,
    shuffle,
    when,
    where,
)

_FRAME = 16  # words
_MOST = 8  # differences in a word, rounded up
_SWAPPED = 2  # libmseed's flag for a payload whose byte order is not the machine's
# By encoding, a word's differences and their bits: for each code in the frame's first word, and each
# value of the word's own first two bits.
_PACKINGS: dict[int, list[tuple[int, int] | None]] = {
    10: [packing for packing in ((0, 0), (4, 8), (2, 16), (1, 32)) for _ in range(4)],
    11: [*[(0, 0)] * 4, *[(4, 8)] * 4, None, (1, 30), (2, 15), (3, 10), (5, 6), (6, 5), (7, 4), None],
}
_FIELDS = {
    "MS3RecordPtr": ("endtime", "fileoffset", "dataoffset"),
    "MS3Record": ("samplecnt", "reclen", "encoding", "swapflag"),
}


class Listing(NamedTuple):
    """Each field for every record, in the order of time."""

    endtime: NDArray[np.int64]
    fileoffset: NDArray[np.int64]
    dataoffset: NDArray[np.int64]
    samplecnt: NDArray[np.int64]
    reclen: NDArray[np.int64]
    encoding: NDArray[np.int64]
    swapflag: NDArray[np.int64]


def listing(segment: Any) -> Listing:
    """pymseed would make an object of each record, which takes longer than decoding it."""
    records = segment.recordlist._list
    fields = np.zeros((len(Listing._fields), records.recordcnt), np.int64)
    _walk(_LAYOUT, int(ffi.cast("intptr_t", records.first)), records.recordcnt, fields)
    return Listing(*fields)


def decode(path: Path, records: Listing) -> NDArray[np.int32] | None:
    """The samples of all records, in counts.

    None unless all records are sound, big-endian, of one Steim encoding and near each other in the file.
    """
    encoding = int(records.encoding[0])
    first, stop = records.fileoffset.min(), (records.fileoffset + records.reclen).max()
    starts = records.fileoffset - first + records.dataoffset
    frames = (records.reclen - records.dataoffset) // (4 * _FRAME)
    usual = (records.encoding == encoding) & (records.swapflag & _SWAPPED > 0) & (records.dataoffset > 0)
    usual &= (frames > 0) & (records.samplecnt > 0) & (records.samplecnt <= frames * _FRAME * _MOST)
    if encoding not in _PACKINGS or not usual.all() or stop - first > 6 * records.reclen.sum():
        return None
    raw = np.empty((stop - first + 3) // 4, np.int32)
    with path.open("rb") as file:
        file.seek(first)
        if file.readinto(raw.data) < stop - first:
            return None
    samples = np.empty(records.samplecnt.sum() + LANES, np.int32)
    differences = np.empty(frames.max() * _FRAME * _MOST + 2 * LANES, np.int32)
    arguments = raw, starts, frames, records.samplecnt, len(starts), _shifts(encoding), differences, samples
    return None if _decode(*arguments) else samples[:-LANES]


def _shifts(encoding: int) -> NDArray[np.int32]:
    """For each packing: the shifts left and right that free each difference, their count, and a fault."""
    table = np.zeros((16, 4, _MOST), np.int32)
    for row, packing in zip(table, _PACKINGS[encoding], strict=True):
        count, bits = packing or (0, 0)
        row[0, :count], row[1, :count] = 32 - bits * np.arange(count, 0, -1), 32 - bits
        row[2, 0], row[3, 0] = count, packing is None
    return table


def _field(structure: str, name: str) -> tuple[int, int]:
    field = dict(ffi.typeof(structure).fields)[name]
    return field.offset, ffi.sizeof(field.type)


_LAYOUT = np.array(
    [_field(structure, name) for structure, names in _FIELDS.items() for name in names]
    + [_field("MS3RecordPtr", name) for name in ("msr", "next")],
    np.int64,
)


@Kernel
def _walk(layout: Longs, first: Int, count: Int, fields: Longs) -> None:
    """The layout is an argument, so that stored code serves any version of libmseed."""
    entry, wanted = Variable(first), len(Listing._fields)
    for record in loop(0, count):
        header = read(entry.get() + layout[2 * wanted], 8)
        for field in range(wanted):
            address = (entry.get() if field < len(_FIELDS["MS3RecordPtr"]) else header) + layout[2 * field]
            for size in (1, 2, 4, 8):
                with when(layout[2 * field + 1].equals(size)):
                    fields[field * count + record] = read(address, size)
        entry.set(read(entry.get() + layout[2 * wanted + 2], 8))


@Kernel
def _decode(
    raw: Ints,
    starts: Longs,
    frames: Longs,
    counts: Longs,
    records: Int,
    shifts: Ints,
    differences: Ints,
    samples: Ints,
) -> Value:
    """Not zero if a record has an invalid word, has too few samples, or does not end as it says."""
    faults, done, zeros = Variable(0), Variable(0), constant([0] * LANES)
    for record in loop(0, records):
        words, count, found = raw.from_byte(starts[record]), counts[record], Variable(0)
        for frame in loop(0, frames[record] * _FRAME, _FRAME):
            with when(found.get() < count):
                codes = words[frame].byte_swapped()
                # The first frame starts with the first and the last sample.
                codes &= where(frame.equals(0), (1 << 26) - 1, -1)
                for index in range(1, _FRAME):
                    word = words[frame + index].byte_swapped()
                    row = shifts + ((codes >> (30 - 2 * index) & 3) * 4 + (word >> 30 & 3)) * (4 * _MOST)
                    differences[found.get()] = word << row.lanes(0, _MOST) >> row.lanes(_MOST, _MOST)
                    found.set(found.get() + row[2 * _MOST])
                    faults.set(faults.get() | row[3 * _MOST])
        differences[0] = words[1].byte_swapped()
        level = Variable(zeros)
        for at in loop(0, count, LANES):
            sums = differences.lanes(at)
            for step in (1, 2, 4, 8):
                sums += shuffle(zeros, sums, range(LANES - step, 2 * LANES - step))
            samples[done.get() + at] = sums + level.get()
            level.set(level.get() + shuffle(sums, sums, [LANES - 1] * LANES))
        done.set(done.get() + count)
        with when((found.get() < count) | samples[done.get() - 1].differs(words[2].byte_swapped())):
            faults.set(1)
    return faults.get()
