from _job import job

from codaflow.core.plugins import load_for_job
from codaflow.site.coherence import write_block
from codaflow.site.reading import ArrayReader
from codaflow.study.site import FocalSpot

with job() as snakemake:
    reader = ArrayReader(snakemake.params.block, snakemake.config)
    settings = FocalSpot.parse(load_for_job(snakemake.params.settings, snakemake.config))
    write_block(snakemake.output[0], reader, settings)
