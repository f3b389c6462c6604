from _job import job

from codaflow.measure.engine.stored import planned_measurer, read_pairs, save_levelled
from codaflow.study.measurements import parse_measurement

with job() as snakemake:
    settings = parse_measurement(snakemake.params.settings)
    days_per_job = snakemake.config["days_per_job"]
    measurer = planned_measurer(snakemake.input.correlations, days_per_job, snakemake.params.group, settings)
    pairs = read_pairs(snakemake.input.latest, [], snakemake.wildcards.measurement, settings)
    save_levelled(snakemake.output[0], measurer, pairs)
