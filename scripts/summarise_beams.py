from _job import job

from codaflow.core.projection import local_places
from codaflow.site.directions import write_beams
from codaflow.study.site import Beamforming

with job() as snakemake:
    params = snakemake.params
    write_beams(
        snakemake.input, local_places(params.positions), Beamforming.parse(params.settings), snakemake.output
    )
