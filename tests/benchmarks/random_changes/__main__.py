"""Random changes and mishaps to a small synthetic study, each followed by the same command.

After every step, each result must equal that of a fresh run, whose archive still has the days that have
rolled away. A full disk is simulated by a limit on the size of files. The optional arguments are the number
of steps and the first seed. Every 50 steps, a new study starts with the next seed.
"""

import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.benchmarks.random_changes import forked
from tests.benchmarks.random_changes.comparing import differences, results_in
from tests.benchmarks.random_changes.observatory import CHANGES, TARGETS, Observatory

_STEPS_A_STUDY = 50
_DAMAGE_SHARE = 0.15  # of the steps
_MISHAP_SHARE = 0.7


def finish(folder):
    status, printed = forked.run(folder, TARGETS)
    assert status == 0, printed


def fresh_results(observatory, folder):
    observatory.write_fresh_study(folder)
    finish(folder)
    results = results_in(folder)
    shutil.rmtree(folder)
    return results


def try_study(scratch, seed, steps, tally):
    """Stops at the first difference."""
    draw = random.Random(seed)
    folder = scratch / f"study_{seed}"
    observatory = Observatory(folder, draw)
    observatory.write_study()
    finish(folder)
    fresh = results_in(folder)
    for step in range(1, steps + 1):
        if draw.random() < _DAMAGE_SHARE:
            done = observatory.damage_result(fresh)
            tally["damaged results"] += 1
        else:
            (change,) = draw.choices(list(CHANGES), list(CHANGES.values()))
            done = change(observatory)
            observatory.write_study()
            fresh = fresh_results(observatory, scratch / "fresh")
        status = None
        if draw.random() < _MISHAP_SHARE:
            job = draw.choice([1, 1, 1, 2, 2, 3, 4, 5, 6])
            room = round(10 ** draw.uniform(2.5, 5))
            mishap = forked.Mishap(draw.choice(forked.MISHAPS), job, draw.random() < 0.5, room)
            status, _ = forked.run(folder, TARGETS, mishap)
            done += f"; {mishap} gives status {status}"
            tally[f"runs that failed because {mishap.kind}"] += status != 0
        if status != 0:  # a run that ends well must be right, with or without a mishap
            finish(folder)
        different = differences(folder, fresh)
        print(f"seed {seed}, step {step}: {done}", flush=True)
        assert not different, f"these differ from a fresh run: {different}"
        tally["steps without a difference"] += 1


def main(scratch, steps=300, seed=1):
    forked.warm_up()
    tally = Counter()
    for number, first in enumerate(range(0, steps, _STEPS_A_STUDY)):
        try_study(scratch, seed + number, min(_STEPS_A_STUDY, steps - first), tally)
    for what, count in sorted(tally.items()):
        print(count, what)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), *map(int, sys.argv[1:]))
