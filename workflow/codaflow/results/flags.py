"""What is known about each value of dv/v."""

from enum import IntEnum


class Flag(IntEnum):
    """The numbers are stored in results: only ever add to them."""

    GOOD = 0
    NO_DATA = 1  # the quality record says why
    GRID_EDGE = 2  # the best match is at the limit of the search: no value
    LOW_COHERENCE = 3  # there is a value, but it is doubtful
    REVERSED = 4  # the correlation matches upside down, as after a swap of polarity: no value
    NO_REFERENCE = 5  # the pair has no data in the reference period


FLAG_NAMES = [flag.name.lower() for flag in Flag]
