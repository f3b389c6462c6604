from pathlib import Path

from _job import job

from codaflow.correlate.gathering import DayFiles
from codaflow.correlate.updating import write_correlograms

with job() as snakemake:
    params, config = snakemake.params, snakemake.config
    source = DayFiles(snakemake.input, params.days, config["days_per_job"], params.positions)
    first = Path(snakemake.output[0])
    notes = Path(config["index"], "correlograms", first.parent.name, f"{first.stem}.json")
    outputs = {Path(path).stem: path for path in snakemake.output}
    write_correlograms(source, outputs, params.settings, notes, params.version)

NEXT_JOB_MAY_FOLLOW = True  # a network has many of these jobs, and they are short
