"""What a monitor first said of each row. No rule has it as an output, so no rerun or kill removes it."""

import hashlib
import json
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codaflow.core.errors import InputError
from codaflow.core.times import iso_of_days, to_days, to_time
from codaflow.monitors.monitor import Monitored
from codaflow.results.files import write_csv, write_json
from codaflow.results.paths import Stem

# What counts as another value; less is rounding.
_CHANGED = {"dvv": 1e-6, "expected": 1e-6, "score": 0.01, "alarm": 0.5}


def record(result: Monitored, folder: Stem, settings: Any, now: float) -> dict[str, Any]:
    """Add the new rows to the record and the revised ones to the summary, and return those as a table.

    Other ``settings`` make another monitor, which gets a file of its own.
    """
    path = _file_of(folder, settings)
    rows = pd.DataFrame(result.table).set_index("time")
    is_said = rows["score"].notna()
    if "coherence_score" in rows:
        is_said |= rows["coherence_score"].notna() & (rows["alarm"] == 1)
    rows = rows[list(_CHANGED)].copy()
    first = rows[is_said].assign(said=to_time(now).astype("datetime64[s]"))
    if path.exists():
        earlier = _read(path)
        first = pd.concat([earlier, first[~first.index.isin(earlier.index)]]).sort_index()
    current = rows.reindex(first.index)
    same = [
        np.isclose(current[name], first[name], rtol=0, atol=limit, equal_nan=True)
        for name, limit in _CHANGED.items()
    ]
    revised = ~np.all(same, axis=0)
    # So that not even the rounding of a row changes from night to night.
    rows.update(first[~revised])
    result.table.update({name: rows[name].to_numpy() for name in _CHANGED})
    withdrawn = first.index[(first["alarm"] == 1) & (current["alarm"] != 1)]
    result.summary.update(
        record=path.name,
        revised_rows=int(revised.sum()),
        withdrawn=[iso_of_days(day) for day in to_days(withdrawn)],
    )
    if len(withdrawn):
        result.summary["notes"].append(
            f"{len(withdrawn)} revised row(s) are no alarm any more, the last on {withdrawn[-1].date()}."
        )
    write_csv(path, first.reset_index())
    write_json(folder("state").json, result.summary)
    both = first.rename(columns={name: f"first_{name}" for name in _CHANGED}).join(current)[revised]
    return dict(both.reset_index().items())


def _file_of(folder: Stem, settings: Any) -> Path:
    """The record is named by a digest of the settings. It goes on whatever their ``keep_pairs`` was."""

    def named(parts: Any) -> Path:
        key = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]
        return Path(folder(f"rows_{key}").csv)

    choices = [
        [part | {"keep_pairs": keep} for keep in (True, False)] if "keep_pairs" in part else [part]
        for part in settings
    ]
    begun = [path for path in map(named, product(*choices)) if path.exists()]
    return max(begun, key=lambda path: path.stat().st_size, default=named(settings))


def _read(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype={**dict.fromkeys(_CHANGED, float), "alarm": int})
        for name in ("time", "said"):
            table[name] = np.array([text.rstrip("Z") for text in table[name]], "datetime64[ms]")
        return table.set_index("time")[[*_CHANGED, "said"]]
    except (ValueError, KeyError, AttributeError) as error:
        raise InputError(
            f"The record {path} is damaged ({error}). Move it away to start a new one."
        ) from None
