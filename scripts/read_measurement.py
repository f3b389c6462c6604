from _job import job

with job() as snakemake:
    from codaflow.io.tables.measurement import read_measurement
    from codaflow.io.tables.results import write_results
    from codaflow.study.tables import TableMeasurement

    name, settings = snakemake.wildcards.measurement, snakemake.params.settings
    dataset, report = read_measurement(TableMeasurement.parse(settings), **snakemake.params.period)
    write_results(snakemake.output, dataset, report, f"dv/v '{name}', read from a table", settings)
