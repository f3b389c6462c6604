from _job import job

from codaflow.core.plugins import load_for_job
from codaflow.core.projection import local_places
from codaflow.site.coherence import read_mean
from codaflow.site.dispersion import dispersion_curve, write_dispersion
from codaflow.study.layers import Layers
from codaflow.study.site import FocalSpot

with job() as snakemake:
    params, output = snakemake.params, snakemake.output
    settings = FocalSpot.parse(load_for_job(params.settings, snakemake.config))
    curve = dispersion_curve(read_mean(snakemake.input), local_places(params.positions), settings)
    write_dispersion(curve, output.netcdf, output.csv, settings, params.truth and Layers.parse(params.truth))
