"""The StationXML of a generated archive."""

import math

from obspy import UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from obspy.core.inventory.response import InstrumentSensitivity, PolesZerosResponseStage

from codaflow.core.channels import SYNTHETIC_NETWORK
from codaflow.core.projection import offset_position
from codaflow.core.times import DAY
from codaflow.results import provenance
from codaflow.results.files import PathLike, atomic
from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.layout import (
    COUNTS_PER_VELOCITY,
    Instrument,
    instruments,
)

_ANGLES = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}


def _response(sensor: Instrument) -> Response:
    """A reversed sensor has a negative gain.

    ObsPy's ``from_paz`` would work out the gain again, and import much of SciPy for that.
    """
    frequency = max(1.0, 10 * sensor.corner)  # at which the gain is stated
    s = 2j * math.pi * frequency
    shape = abs(math.prod(s / (s - pole) for pole in sensor.poles))
    gain = shape * COUNTS_PER_VELOCITY
    stage = PolesZerosResponseStage(
        stage_sequence_number=1,
        stage_gain=sensor.polarity * gain,
        stage_gain_frequency=frequency,
        input_units="M/S",
        output_units="COUNTS",
        pz_transfer_function_type="LAPLACE (RADIANS/SECOND)",
        normalization_frequency=frequency,
        normalization_factor=1 / shape,
        zeros=[0j] * len(sensor.poles),
        poles=sensor.poles,
    )
    sensitivity = InstrumentSensitivity(gain, frequency, "M/S", "COUNTS")
    return Response(instrument_sensitivity=sensitivity, response_stages=[stage])


def _channel(sensor: Instrument, position: tuple[float, float, int], rate: float) -> Channel:
    *_, location, code = sensor.name.split(".")
    start, end = (
        UTCDateTime(day * DAY) if math.isfinite(day) else None for day in (sensor.first, sensor.stop)
    )
    return Channel(
        code,
        location,
        *position,
        0,
        *_ANGLES[code[-1]],
        sample_rate=rate,
        response=_response(sensor),
        start_date=start,
        end_date=end,
    )


def write_stations(settings: Synthetic, path: PathLike) -> None:
    stations = []
    for code, place in settings.places.items():
        position = (*offset_position(settings.origin, *place), 0)  # at sea level
        channels = [_channel(one, position, settings.sampling_rate) for one in instruments(settings, code)]
        stations.append(Station(code, *position, channels))
    network = Network(SYNTHETIC_NETWORK, stations, description=provenance.SYNTHETIC_NOTE)
    with atomic(path) as partial, partial.open("wb") as stream:
        inventory = Inventory(
            [network], "codaflow", created=UTCDateTime(0), module="codaflow", module_uri=None
        )
        inventory.write(stream, "STATIONXML")
