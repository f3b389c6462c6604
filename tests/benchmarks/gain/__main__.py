"""The size of a measured change: ``python -m tests.benchmarks.gain --help``.

With an earlier release's ``workflow`` folder first on PYTHONPATH, it scores that release.
"""

import logging
from itertools import product

import click
import pandas as pd

from codaflow.study.measurements import METHODS
from tests.benchmarks.gain import design, peers, real, synthetic


def show(table):
    print(table.to_string(index=False, na_rep="", float_format="{:.3f}".format), flush=True)


@click.group()
def main():
    """Measure the gain: the measured over the true dv/v, from twins with opposite changes."""
    logging.disable(logging.WARNING)


@main.command("synthetic")
@click.argument("names", nargs=-1, metavar="[clean|ringing|sites|clocks|drops]...")
@click.option("--seeds", default=10, type=click.IntRange(1), help="Runs of each cell.")
@click.option("--first", default=0, help="The first seed. Choose thresholds on seeds from 100.")
@click.option("--only", multiple=True, metavar="COLUMN=LEVEL", help="Only such cells, as in method=mwcs.")
def synthetic_trials(names, seeds, first, only):
    """In the medium with multiple scattering. Without names, all suites."""
    suites = design.suites()
    if not set(names) <= set(suites):
        raise click.UsageError(f"The suites are {', '.join(suites)}.")
    print(f"Synthetic, seeds {first} to {first + seeds - 1}.\n{synthetic.LEGEND}")
    for name in names or suites:
        cells = [cell for cell in suites[name] if set(only) <= {f"{k}={v}" for k, v in vars(cell).items()}]
        known = [cell for cell in cells if cell.method in METHODS]
        print(f"\n{name}: {len(known)} cells, and {len(cells) - len(known)} whose method this release lacks")
        lines = []
        for cell in known:
            runs = pd.DataFrame([synthetic.scores(cell, seed) for seed in range(first, first + seeds)])
            lines.append(synthetic.summary(cell, runs))
            click.echo(f"{len(lines)} of {len(known)}: {pd.Series(lines[-1]).to_json()}", err=True)
        if lines:
            table = pd.DataFrame(lines)
            last = ["causes", "misses"]
            show(table[[*table.columns.drop(["runs", "change", *last]), *last]])
            print(*synthetic.totals(table), sep="\n", flush=True)


@main.command("real")
def real_trials():
    """With a stretch put into the stacks of gofar and cascadia."""
    recipes = [("stretching", "plain"), ("stretching", "fine"), ("likelihood", "smooth")]
    lines = []
    for name, (method, whitening) in product(real.RECORDS, recipes):
        if method not in METHODS:
            print(f"{name}: this release lacks {method}.")
            continue
        windows = real.windows_of(name, whitening, method)
        for stack in real.STACKS:
            labels = {"record": name, "method": method, "whiten": whitening, "stack": stack}
            lines.append(labels | real.scores(name, windows, stack, method))
    print("Scatter: in %, of a value from half of the windows; as it is (raw), and at unit gain.")
    show(pd.DataFrame(lines))


@main.command("peers")
@click.option("--seeds", default=10, type=click.IntRange(1), help="Runs of each cell.")
@click.option(
    "--peer", "names", multiple=True, default=peers.PEERS, type=click.Choice([*peers.PEERS, "none"])
)
def peer_trials(seeds, names):
    """Beside the stretching of SeisMIC and MSNoise, which are installed in environments of their own."""
    names = [name for name in peers.PEERS if name in names]
    print(
        "Synthetic. In %: the scatter as it is (raw) and at unit gain, and the RMS error against the truth."
    )
    show(pd.DataFrame(line for cell in peers.CELLS for line in peers.lines(cell, range(seeds), names)))


if __name__ == "__main__":
    main()
