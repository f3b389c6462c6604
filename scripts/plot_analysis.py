from _job import job

from codaflow.analyses.plot import plot_analysis

with job() as snakemake:
    plot_analysis(snakemake.input.result, snakemake.output, *snakemake.input.get("truth", ()))
