from _job import job

from codaflow.measure.engine.measurement import Measurement
from codaflow.measure.engine.stored import read_pairs
from codaflow.study.measurements import parse_measurement

with job() as snakemake:
    settings = parse_measurement(snakemake.params.settings)
    name = snakemake.wildcards.measurement
    pairs = read_pairs(snakemake.input.latest, snakemake.input.levelled, name, settings)
    Measurement(pairs, name, settings).save(**dict(snakemake.output.items()))
