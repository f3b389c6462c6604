"""Writing what was read from a table, and saying so in the log."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from codaflow.results.outcome import Outcome
from codaflow.study.values import duration_text

log = logging.getLogger(__name__)


def write_results(
    output: Any, dataset: xr.Dataset, report: Mapping[str, Any], title: str, settings: Mapping[str, Any]
) -> None:
    """``output`` has the paths ``netcdf``, ``csv`` and ``json``."""
    columns = {str(name): dataset[name].values for name in ("time", *dataset.data_vars)}
    table = {name: column.astype(int) if column.dtype == bool else column for name, column in columns.items()}
    if "dvv" in table:
        table["flag"] = np.where(np.isfinite(table["dvv"]), "good", "no_data")
    Outcome(dataset, table, summary=report).write(output, title, settings)
    log.info(title)
    _log_report(report, "  ")


def _log_report(report: Mapping[str, Any], indent: str) -> None:
    for key, value in report.items():
        if key == "assumptions":  # they are among the notes
            continue
        if key == "sources":
            for source in value:
                log.info("%sread from:", indent)
                _log_report(source, indent + "  ")
            continue
        if key.startswith("share_"):
            value = f"{100 * value:.3g} %"
        elif key.endswith("_seconds"):
            value = "irregular" if value is None else duration_text(value)
        elif isinstance(value, dict):
            value = ", ".join(f"{count} ({reason})" for reason, count in value.items())
        elif isinstance(value, float):
            value = f"{value:.6g}"
        elif isinstance(value, list):
            value = "; ".join(value)
        label = key.removesuffix("_seconds").replace("_", " ")
        log.info("%s%s: %s", indent, label, value if value != "" else "none")
