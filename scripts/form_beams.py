from _job import job

from codaflow.core.projection import local_places
from codaflow.site.beams import write_block
from codaflow.site.reading import ArrayReader
from codaflow.study.site import Beamforming

with job() as snakemake:
    params = snakemake.params
    reader = ArrayReader(params.block, snakemake.config)
    write_block(
        snakemake.output[0], reader, local_places(params.positions), Beamforming.parse(params.settings)
    )
