from pathlib import Path

from _job import job

from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.waveforms import write_days

with job() as snakemake:
    write_days(
        Synthetic.parse(snakemake.params.settings),
        snakemake.wildcards.station,
        snakemake.params.days,
        snakemake.input.truth,
        Path(snakemake.config["archive"]),
        snakemake.output[0],
    )

NEXT_JOB_MAY_FOLLOW = True  # a study has many of these jobs, and they are short
