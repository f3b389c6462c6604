"""What an entry of ``waveforms.fdsn`` names: a data centre, a routing service or a public S3 archive."""

from collections.abc import Sequence
from typing import NamedTuple

from codaflow.core.errors import InputError, suggestion

EIDA_ROUTING = "EIDA-ROUTING"
_EIDA_ROUTER = "https://www.orfeus-eu.org/eidaws/routing/1"


class Layout(NamedTuple):
    """A bucket's key for a day; and the data centre with its metadata, unless it holds them itself."""

    region: str
    key: str
    metadata_at: str = ""
    networks: tuple[str, ...] = ()  # the open ones, where others are closed


BUCKETS = {
    "scedc-pds": Layout(
        "us-west-2", "continuous_waveforms/{year}/{year}_{day}/{net}{sta:_<5}{cha}{loc:_<3}{year}{day}.ms"
    ),
    "ncedc-pds": Layout(
        "us-east-2", "continuous_waveforms/{net}/{year}/{year}.{day}/{sta}.{net}.{cha}.{loc}.D.{year}.{day}"
    ),
    "earthscope-geophysical-data": Layout(
        "us-east-2",
        "miniseed/{net}/{year}/{day}/{sta}.{net}.{year}.{day}",
        "EARTHSCOPE",
        ("AK", "II", "IU", "N4", "PB", "TA", "UU", "UW"),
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


def bucket_address(source: str) -> str:
    name = source.removeprefix("s3://")
    return source if name == source else f"https://{name}.s3.{BUCKETS[name].region}.amazonaws.com"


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
    centres = [layout.metadata_at for layout in map(layout_of, sources) if layout]
    if len(centres) == len(sources) and all(centres):
        raise InputError(
            f"waveforms.fdsn: {sources[0]} holds no station metadata. "
            f"Add a data centre that does, as in [{sources[0]}, {centres[0]}]."
        )
