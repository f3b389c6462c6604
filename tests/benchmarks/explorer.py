"""The size of explore.html for large synthetic studies, and how soon headless Chromium has drawn it.

python -m tests.benchmarks.explorer [STUDY ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from codaflow.report.explore.page import render_page
from tests.report.browser import Tab, launched
from tests.report.known_results import Results, national_network

MOST_BYTES, MOST_SECONDS = 20e6, 3


def tables(folder):
    results = Results(folder, 3653).weather()
    for name in (f"table{number}" for number in range(200)):
        results.table(name).model(name, name)
    return results


def hourly(folder):
    return Results(folder, 87_672, 3600).network("hourly", 5).model("m", "hourly").weather()


STUDIES = {
    "200 stations": national_network,
    "200 stations in 4 bands": lambda folder: national_network(folder, 4),
    "200 tables, each with a model": tables,
    "5 stations, hourly": hourly,
}


def timed(action, session):
    """Seconds by the clock, and those that the page's main thread ran, which other load changes less."""

    def now():
        metrics = {one["name"]: one["value"] for one in session.send("Performance.getMetrics")["metrics"]}
        return np.array([time.perf_counter(), metrics["ThreadTime"]])

    start = now()
    action()
    return now() - start


def trial(browser, name, results):
    start, file = time.process_time(), results.folder / "explore.html"
    size = file.write_bytes(render_page(results.folder, results.shown).encode())
    print(f"{name}: {size / 1e6:.1f} MB, written in {time.process_time() - start:.1f} s of CPU time")
    tab = Tab(browser)
    (empty := results.folder / "empty.html").write_text('<body aria-busy="false">The browser has started.')
    session = tab.open(empty).page.context.new_cdp_session(tab.page)
    session.send("Performance.enable")
    actions = {"open": lambda: tab.open(file), "zoom to a year": lambda: tab.click("#zoom >> text=Year")}
    actions["zoom out"] = lambda: tab.click("#zoom >> text=All")
    if name.startswith("200 stations"):
        actions["add a station"] = lambda: tab.add_station("SY.S199")
    times = {label: timed(action, session) for label, action in actions.items()}
    for label, (wall, cpu) in times.items():
        print(f"  {label}: {wall:.1f} s ({cpu:.1f} s in the main thread)")
    print(
        *(
            f"  {line}"
            for line in tab.text("#thinned").splitlines()
            if "over up to" in line or "holds" in line
        ),
        sep="\n",
    )
    tab.page.close()
    return not tab.faults and size < MOST_BYTES and max(wall for wall, _ in times.values()) < MOST_SECONDS


def main():
    met = []
    with launched() as browser:
        for name in sys.argv[1:] or STUDIES:
            with tempfile.TemporaryDirectory() as folder:
                met.append(trial(browser, name, STUDIES[name](Path(folder))))
    raise SystemExit(0 if all(met) else "A page was too large or too slow, or made an error.")


if __name__ == "__main__":
    main()
