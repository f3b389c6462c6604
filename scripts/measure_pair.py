from pathlib import Path

from _job import job

from codaflow.core.pairs import Pair
from codaflow.measure.engine.pair_files import save_pair_file
from codaflow.measure.pair.families import families
from codaflow.results.correlogram import read_correlogram
from codaflow.study.measurements import parse_measurement

with job() as snakemake:
    settings = parse_measurement(snakemake.params.settings)
    parts = snakemake.params.parts
    files = {Pair.named(Path(file).stem): file for file in snakemake.input}
    family_of = families(files, settings.join)
    for path in snakemake.output:
        pair = Pair.named(Path(path).stem)
        family = [read_correlogram(files[member]) for member in family_of[pair]]
        ends = [] if pair.name in parts["undivided"] else parts["ends"]
        save_pair_file(path, pair, family, settings, ends)

NEXT_JOB_MAY_FOLLOW = True  # a network has many of these jobs, and they are short
