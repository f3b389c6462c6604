"""What an entry of ``waveforms.fdsn`` names: a data centre, a routing service or a public S3 archive."""

from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlsplit

from codaflow.core.errors import InputError, suggestion

EIDA_ROUTING = "EIDA-ROUTING"
_EIDA_ROUTER = "https://www.orfeus-eu.org/eidaws/routing/1"
_AMAZON = "https://{name}.s3.{region}.amazonaws.com"
_EARTHSCOPE_CONNECTIONS = 5  # it blocks a client that opens more


class Layout(NamedTuple):
    """A bucket's key for a day, and the data centre with its metadata."""

    region: str
    key: str
    metadata_at: str
    has_stations: bool = False  # whether the bucket has metadata too, if only of some networks
    networks: tuple[str, ...] = ()  # the open ones, where others are closed


BUCKETS = {
    "scedc-pds": Layout(
        "us-west-2",
        "continuous_waveforms/{year}/{year}_{day}/{net}{sta:_<5}{cha}{loc:_<3}{year}{day}.ms",
        "SCEDC",
        has_stations=True,
    ),
    "ncedc-pds": Layout(
        "us-east-2",
        "continuous_waveforms/{net}/{year}/{year}.{day}/{sta}.{net}.{cha}.{loc}.D.{year}.{day}",
        "NCEDC",
        has_stations=True,
    ),
    "earthscope-geophysical-data": Layout(
        "us-east-2",
        "miniseed/{net}/{year}/{day}/{sta}.{net}.{year}.{day}",
        "EARTHSCOPE",
        networks=("AK", "II", "IU", "N4", "PB", "TA", "UU", "UW"),
    ),
    "geonet-open-data": Layout(
        "ap-southeast-2",
        "waveforms/miniseed/{year}/{year}.{day}/{sta}.{net}/{year}.{day}.{sta}.{loc}-{cha}.{net}.D",
        "GEONET",
    ),
}


def layout_of(source: str) -> Layout | None:
    """Of ``s3://NAME``, or of a mirror: an address that ends in the bucket's name."""
    return BUCKETS.get(source.rpartition("/")[2]) if "://" in source else None


def bucket_address(source: str, region: str = "") -> str:
    """``region`` replaces the one that is known here. A mirror has none."""
    name = source.removeprefix("s3://")
    return source if name == source else _AMAZON.format(name=name, region=region or BUCKETS[name].region)


def metadata_advice(sources: Sequence[str]) -> str:
    """A clause for a message on stations that were not found, if only buckets were asked."""
    layouts = [layout for layout in map(layout_of, sources) if layout]
    if len(layouts) < len(sources):
        return ""
    both = f"[{sources[0]}, {layouts[0].metadata_at}]"
    return f"; a bucket has the metadata of only some networks, so add a data centre, as in {both}"


def allowed_connections(sources: Sequence[str], wanted: int) -> int:
    """As many as are wanted, within the limit of every source."""
    from obspy.clients.fdsn.header import URL_MAPPINGS  # slow to import

    hosts = [urlsplit(URL_MAPPINGS.get(source, source)).hostname or "" for source in sources]
    asks_earthscope = any(host.endswith((".iris.edu", ".earthscope.org")) for host in hosts)
    return min(wanted, _EARTHSCOPE_CONNECTIONS) if asks_earthscope else wanted


def is_router(source: str) -> bool:
    return source == EIDA_ROUTING or source.endswith("/routing/1")


def router_address(source: str) -> str:
    return _EIDA_ROUTER if source == EIDA_ROUTING else source


def check_sources(sources: Sequence[str]) -> None:
    from obspy.clients.fdsn.header import URL_MAPPINGS  # slow to import

    names = [*URL_MAPPINGS, EIDA_ROUTING, *(f"s3://{bucket}" for bucket in BUCKETS)]
    for source in sources:
        if not source.startswith(("http://", "https://")) and source not in names:
            alike = [name for name in names if ("://" in name) == ("://" in source)]
            raise InputError(f"waveforms.fdsn: '{source}' is unknown. {suggestion(source, alike)}")
    centres = [layout.metadata_at for layout in map(layout_of, sources) if layout and not layout.has_stations]
    if len(centres) == len(sources):
        raise InputError(
            f"waveforms.fdsn: {sources[0]} holds no station metadata. "
            f"Add a data centre that does, as in [{sources[0]}, {centres[0]}]."
        )
