"""A study's sources together, in the order of its preference."""

from collections.abc import Collection, Sequence

from codaflow.io.download import login
from codaflow.io.download.bucket import Bucket
from codaflow.io.download.centre import Centre
from codaflow.io.download.routing import Router
from codaflow.io.download.sources import check_sources, is_router, layout_of
from codaflow.io.download.transport import RequestError, Transport


class Service:
    """Safe to use from several threads. The durations are in seconds."""

    def __init__(self, names: Sequence[str], retries: int, wait: float, timeout: float) -> None:
        check_sources(names)
        self.transport = transport = Transport(retries, wait, timeout)
        self.sources: list[Centre | Router | Bucket] = []
        centres = [name for name in names if not (layout_of(name) or is_router(name))]
        for name in names:
            if layout := layout_of(name):
                self.sources.append(Bucket(name, layout, transport))
            elif is_router(name):
                self.sources.append(Router(name, transport))
            else:
                self.sources.append(Centre(name, transport, login.variables(name, centres)))

    def day(self, channel: str, day: int, without: Collection[str]) -> bytes:
        """From the first source that has records. It is empty only if every source has said so.

        The sources in ``without`` do not list the channel, and are not asked. A bucket is, because it
        holds the records of more networks than it lists.
        """
        errors = []
        for source in self.sources:
            if source.name in without and not isinstance(source, Bucket):
                continue
            try:
                if records := source.day(channel, day):
                    return records
            except RequestError as error:
                named = len(self.sources) > 1 and error.asked
                errors.append(RequestError(f"{source.name}: {error}", error.status) if named else error)
        if errors:
            raise errors[0]
        return b""
