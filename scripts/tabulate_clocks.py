from _job import job

from codaflow.measure.pair.clock import tabulate_clocks

with job() as snakemake:
    tabulate_clocks(snakemake.input[0], snakemake.output[0])
