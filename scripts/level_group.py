from _job import job

from codaflow.measure.engine.group_files import GroupFiles
from codaflow.measure.engine.groups import GroupJob

with job() as snakemake:
    params, days = snakemake.params, snakemake.config["days_per_job"]
    group = GroupJob.planned(snakemake.output[0], snakemake.input.days, days, params.group, params.settings)
    group.level(GroupFiles(snakemake.input.latest, [], snakemake.wildcards.measurement, group.settings))
