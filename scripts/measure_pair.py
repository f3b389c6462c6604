from pathlib import Path

from _job import job

from codaflow.core.pairs import Pair
from codaflow.measure.engine.pipeline import write_pair
from codaflow.measure.pair.families import families
from codaflow.results.correlogram import read_correlogram
from codaflow.study.measurements import parse_measurement

with job() as snakemake:
    settings = parse_measurement(snakemake.params.settings)
    files = {Pair.named(Path(file).stem): file for file in snakemake.input}
    members = families(files, settings.join)
    for result in snakemake.output:
        pair = Pair.named(Path(result).stem)
        write_pair(result, pair, [read_correlogram(files[member]) for member in members[pair]], settings)
