from _job import job

with job() as snakemake:
    from codaflow.io.tables.results import write_results
    from codaflow.io.tables.series import read_series
    from codaflow.study.tables import Series

    name, settings = snakemake.wildcards.series, snakemake.params.settings
    dataset, report = read_series(Series.parse(settings), name)
    write_results(snakemake.output, dataset, report, f"Series '{name}'", settings)
