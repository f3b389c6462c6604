from _job import job

with job() as snakemake:
    from codaflow.core.errors import prefix_errors
    from codaflow.models.stations.splitting import split_measurement

    with prefix_errors(f"measurements.{snakemake.wildcards.measurement}"):
        split_measurement(snakemake.output[0], snakemake.input[0], snakemake.params.with_pairs)
