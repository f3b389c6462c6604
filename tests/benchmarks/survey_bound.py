"""The unedited study of ``codaflow init`` against the Cramér-Rao bound, on one synthetic station.

    python -m tests.benchmarks.survey_bound FOLDER [SITE or SEED ...]

``init`` sees one archive, and its study is run on that and on its twin, whose dv/v is the opposite. The
archives stay in FOLDER for the next call. Seeds from 100 up served to choose the survey's thresholds.
"""

import logging
import shutil
import sys
import time
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from codaflow.commands.init import init_study
from codaflow.commands.init_survey import headline
from tests.benchmarks.survey import run
from tests.measure.medium import NOISY, QUIET, gain_of

DAYS = 48
SITES = {
    "noisy": NOISY,
    "quiet": QUIET,
    "noisy_ringing": replace(NOISY, humps=6),
    "quiet_ringing": replace(QUIET, humps=6),
    "one_channel": replace(QUIET, components="Z"),
    "one_channel_ringing": replace(QUIET, components="Z", humps=6),
}


def trial(folder, site, seed):
    """The gain, and the RMS error at unit gain over the bound for all frequencies, lags and channels."""
    archives = [folder / "up", folder / "down"]
    for twin, archive in zip(site.twins(), archives, strict=True):
        if not archive.exists():
            twin.archive(archive, seed)
    work = folder / "work"
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir()
    said, began = [], time.process_time()
    with chdir(work):
        survey = init_study(archives[0], Path("init.yaml"), tell=said.append)
    seconds = time.process_time() - began
    study = yaml.safe_load((work / "init.yaml").read_text())
    up, down = (run(work / one.name, study | {"waveforms": {"archive": str(one)}}) for one in archives)
    gain = gain_of(up["dvv"], down["dvv"], site.truth)
    error = np.nanstd(up["dvv"].values / gain - site.truth, ddof=1)
    # A moving stack averages days, and the bound is for one.
    days = survey.chosen.length if survey.chosen else 1
    ratio = error * np.sqrt(days) / site.bound()
    print(
        f"  seed {seed}: {headline(survey)}, in {seconds:.0f} s. Gain {gain:.2f}; error {error:.4%}, or "
        f"{ratio:.2f} times the bound; {up.attrs['verdict']}, {float((up['flag'] == 0).mean()):.0%} good",
        *(f"    {line}" for line in said if line.startswith("WARNING")),
        sep="\n",
        flush=True,
    )
    return gain, ratio, survey


def main(folder, *chosen):
    logging.disable(logging.WARNING)
    seeds = [int(word) for word in chosen if word.isdigit()] or range(3)
    for name in [word for word in chosen if not word.isdigit()] or SITES:
        print(name)
        gains, ratios = [], []
        for seed in seeds:
            site = replace(SITES[name], days=DAYS, layout=seed)
            gain, ratio, _ = trial(Path(folder).resolve() / f"{name}-{seed}", site, seed)
            gains.append(gain)
            ratios.append(ratio)
        print(f"  Gain {np.mean(gains):.2f}; {np.sqrt(np.mean(np.square(ratios))):.2f} times the bound")


if __name__ == "__main__":
    main(*sys.argv[1:])
