from _job import job

from codaflow.core.misdated import Misdated
from codaflow.measure.engine.measurement import Measurement
from codaflow.measure.engine.stored import read_pairs
from codaflow.study.measurements import parse_measurement

with job() as snakemake:
    settings = parse_measurement(snakemake.params.settings)
    name = snakemake.wildcards.measurement
    pairs = read_pairs(snakemake.input.latest, snakemake.input.levelled, name, settings)
    misdated = snakemake.params.misdated
    if misdated is not None:
        misdated = [Misdated(*fields) for fields in misdated]
    Measurement(pairs, name, settings, misdated).save(**dict(snakemake.output.items()))
