"""The events of a catalogue, where they can be known before any job has run."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from codaflow.core.version import __version__
from codaflow.results.files import atomic, stamp_of
from codaflow.results.paths import Paths, results_folder
from codaflow.study.root import Study


def known_event_times(study: Study, name: str, cache_folder: Path) -> list[float] | None:
    """Seconds since 1970; None for a catalogue that is not known until jobs have run.

    They are cached, because every cluster job asks again, and reading a table needs pandas.
    """
    events = study.events[name]
    file = Path(events.file) if events.file else None
    own = Paths(results_folder(study.name)).synthetic("earthquakes").csv
    generated = study.synthetic if events.file == own else None
    if file and not generated and not file.is_absolute():
        return None
    source: Iterable[object] = ()
    if generated:
        source = generated.settings("earthquakes").values()
    elif file:
        source = stamp_of(file)
    key = json.dumps([__version__, events.settings(), *source], sort_keys=True)
    cached = cache_folder / "events" / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.json"
    if not cached.exists():
        from codaflow.io.tables.events import read_events

        with atomic(cached, shared=True) as partial:
            if generated:
                from codaflow.synthetic.shaking import write_earthquakes

                write_earthquakes(generated, partial)
                events = events.model_copy(update={"file": str(partial)})
            times = read_events(events, made_here=bool(generated))[0]["time"].values
            partial.write_text(json.dumps((times.astype("datetime64[us]").astype("int64") / 1e6).tolist()))
    return list(json.loads(cached.read_text()))
