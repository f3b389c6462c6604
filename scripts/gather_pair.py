from pathlib import Path

from _job import job

from codaflow.correlate.gathering import DayFiles, gather

with job() as snakemake:
    params = snakemake.params
    source = DayFiles(snakemake.input, params.days, snakemake.config["days_per_job"], params.positions)
    gather(source, {Path(path).stem: path for path in snakemake.output}, params.settings)

NEXT_JOB_MAY_FOLLOW = True  # a network has many of these jobs, and they are short
