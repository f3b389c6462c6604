"""The download jobs: the stations, and the missing channel-days of a block."""

import io
import json
import logging
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from obspy import Inventory, read_inventory

from codaflow.core.channels import station_of
from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY, day_name
from codaflow.io.archive.metadata import Fault
from codaflow.io.download.answers import channels_in, joined
from codaflow.io.download.missing import MissingDays
from codaflow.io.download.service import Service
from codaflow.io.download.sources import allowed_connections, metadata_advice
from codaflow.io.download.transport import PATIENCE, RequestError
from codaflow.results.files import atomic, read_cache, write_text

log = logging.getLogger(__name__)

_FOREVER = 10**6  # days


def fetch_stations(missing: MissingDays, service: Service) -> dict[str, int]:
    """Bring the StationXML and its list of channels up to date."""
    if missing.needs_stations:
        inventory, listed = _ask_for_stations(missing, service)
        channels: dict[str, list[list[int]]] = {}
        for name, _, channel in channels_in(inventory):
            start, end = channel.start_date, channel.end_date
            first = int(start.timestamp // DAY) if start else -_FOREVER
            last = int((end.timestamp - 1e-3) // DAY) if end else _FOREVER
            channels.setdefault(name, []).append([first, last])
        rates = {name: channel.sample_rate for name, _, channel in channels_in(inventory)}
        _store_stations(missing, inventory)
        listed |= {"asked": missing.today, "channels": dict(sorted(channels.items())), "rates": rates}
        write_text(missing.files.channel_list(missing.select), json.dumps(listed))
    fresh = replace(missing)
    fresh.check_channels()
    return {"channels": len(fresh.channels or ())}


def _ask_for_stations(missing: MissingDays, service: Service) -> tuple[Inventory, dict[str, Any]]:
    """The stations, and what ``MissingDays.listed`` keeps about the answers."""
    earlier = missing.listed or {}
    answers: list[Inventory] = []
    faults: list[Fault] = []
    failed: dict[str, str] = {}
    holdings: dict[str, list[str]] = {}
    empty = []
    for source in (source for source in service.sources if source.has_stations):
        held = set(earlier.get("holdings", {}).get(source.name, ()))
        for pattern in missing.select:
            try:
                answer = source.stations(pattern, faults)
            except RequestError as error:
                failed.setdefault(source.name, str(error))
                continue
            if answer:
                held |= {name for name, _, _ in channels_in(answer)}
                answers.append(answer)
            else:
                empty.append([source.name, pattern])
        holdings[source.name] = sorted(held)
    # An outage can look like "no such station", so what was listed before is kept.
    if (own := missing.files.stations(missing.select)).exists() and earlier:
        before = read_inventory(io.BytesIO(own.read_bytes()), format="STATIONXML")
        # While a source is down, another's metadata must not replace its own and redo the correlations.
        answers.insert(0 if failed else len(answers), before)
    problems = [f"the stations could not be fetched from {name}: {why}" for name, why in failed.items()]
    if not answers or len(failed) == len(holdings):
        nothing = f"waveforms.select: {missing.data_centre} has nothing for {listing(missing.select)}"
        raise InputError(f"{'; '.join(problems) or nothing + metadata_advice(missing.sources)}.")
    repeated = earlier.get("asked", missing.today) < missing.today
    unfitted = [pattern for pattern in missing.select if all([name, pattern] in empty for name in holdings)]
    problems += [f"no station fits {pattern}{metadata_advice(missing.sources)}" for pattern in unfitted]
    problems += [f"{name}: {fault}" for name, fault in dict.fromkeys(faults)]
    for problem in problems:
        log.warning(problem)
    return joined(answers), {
        "holdings": holdings,
        "failed": list(failed),
        "empty": empty,
        "unconfirmed": any(not repeated or answer not in earlier.get("empty", ()) for answer in empty),
        "problems": problems,
    }


def _store_stations(missing: MissingDays, inventory: Inventory) -> None:
    """Also wherever the study's inventory names what does not exist, or is an earlier download."""
    own = missing.files.stations(missing.select)
    with atomic(own) as partial:
        partial.write_bytes(_xml(inventory))
    for named in map(Path, missing.inventory):
        file = named / "stations.xml" if named.is_dir() or not (named.suffix or named.exists()) else named
        if file != own and not named.exists():
            missing.files.put(file, _xml(inventory), missing.today, final=False)
        elif missing.files.is_ours(file):
            # Another study, with other stations, may name the same file.
            earlier = read_inventory(io.BytesIO(file.read_bytes()), format="STATIONXML")
            missing.files.put(file, _xml(joined([inventory, earlier])), missing.today, final=False)


def _xml(inventory: Inventory) -> bytes:
    inventory.write(xml := io.BytesIO(), format="STATIONXML")
    return xml.getvalue()


def fetch_days(
    missing: MissingDays, block: str, service: Service, connections: int, run: str
) -> dict[str, int]:
    """How many channel-days had each outcome. If any fails, the others are stored before that is raised.

    ``run`` tells one run of the workflow from the next.
    """
    given_up = missing.receipt("given_up")
    failures: dict[str, list[str]] = {}
    unanswered = service.transport.unanswered
    unanswered.update(dict.fromkeys(read_cache(given_up).get(run, ()), PATIENCE))
    not_asked: set[str] = set()

    def fetch(wanted: tuple[str, int]) -> str:
        name = f"{wanted[0]} {day_name(wanted[1])}"
        try:
            outcome = _fetch_day(missing, service, *wanted)
        except RequestError as error:
            if not error.asked:
                not_asked.add(str(error))
                return "not asked"
            failures.setdefault(str(error), []).append(name)
            return "failed"
        log.info("%s: %s", name, outcome)
        return outcome

    # A station's channels follow each other, because some archives keep them in one file.
    days = sorted(missing.channel_days(missing.days_of(block)), key=lambda one: (station_of(one[0]), one[1]))
    pool = ThreadPoolExecutor(allowed_connections(missing.sources, connections))
    try:
        counts = Counter(pool.map(fetch, days))
    finally:
        pool.shutdown(cancel_futures=True)
    problems = [f"{listing(sorted(names), 3)} ({reason})" for reason, names in failures.items()]
    problems += [f"further days ({reason})" for reason in sorted(not_asked)]
    if down := [source for source, count in unanswered.items() if count >= PATIENCE]:
        write_text(given_up, json.dumps({run: down}))
    if problems:
        raise InputError(
            f"{missing.data_centre} did not deliver {'; '.join(problems)}. The next run asks for them again."
        )
    return dict(counts)


def _fetch_day(missing: MissingDays, service: Service, channel: str, day: int) -> str:
    files, final = missing.files, not missing.is_recent(day)
    file, records = files.day_file(channel, day), service.day(channel, day, missing.not_listed_by(channel))
    if final and not records:
        final = files.note_no_data(channel, day, missing.today, missing.login)
    elif records:
        files.no_data(channel, day).unlink(missing_ok=True)
    # Only a day that is recent, or that has a part already, needs a note beside that of "no data".
    if files.put(file, records, missing.today, final or not (missing.is_recent(day) or file.exists())):
        return "downloaded"
    if file.exists():
        return "unchanged"
    return "without data" if final else "without data so far"
