from pathlib import Path

from _job import job

from codaflow.measure.engine.groups import GroupJob

with job() as snakemake:
    params, days = snakemake.params, snakemake.config["days_per_job"]
    group = GroupJob.planned(snakemake.output[0], snakemake.input, days, params.group, params.settings)
    group.measure(params.group["ends"], Path(params.stamps), params.version)
