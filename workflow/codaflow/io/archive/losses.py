"""Why a window is not used."""

from enum import IntEnum


class Status(IntEnum):
    """What became of one channel's window. The numbers are stored in results: only ever add to them."""

    USED = 0
    NO_DATA = 1  # no sample at all
    GAPS = 2  # too little of it is recorded
    CONFLICT = 3  # files hold different samples for the same time
    FLAT = 4  # zeros or a constant
    NOT_FINITE = 5  # NaN or infinity
    DAMAGED_FILE = 6  # lacking on a day on which a file was damaged
    LOW_RATE = 7  # sampled too slowly for the band
    RESPONSE = 8  # no single response holds throughout
    ORIENTATION = 9  # a component or an angle that the rotation needs is missing
    AMPLITUDE = 10  # dropped by the reject step
    MUTED = 11  # dropped by the mute step


STATUS_NAMES = [status.name.lower() for status in Status]
