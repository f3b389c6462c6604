from pathlib import Path

from _job import job

from codaflow.measure.engine.stored import planned_measurer, save_parts
from codaflow.study.measurements import parse_measurement

with job() as snakemake:
    params = snakemake.params
    settings = parse_measurement(params.settings)
    measurer = planned_measurer(snakemake.input, snakemake.config["days_per_job"], params.group, settings)
    save_parts(Path(snakemake.output[0]), measurer, params.group["ends"], Path(params.stamps), params.version)
