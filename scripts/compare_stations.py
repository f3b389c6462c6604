from _job import job

with job() as snakemake:
    from codaflow.core.errors import prefix_errors
    from codaflow.models.stations.comparing import compare_stations, comparison_table
    from codaflow.results.files import write_csv
    from codaflow.results.stations import StationFiles, write_index

    names, output = snakemake.params.models, snakemake.output
    models = {name: StationFiles(index, name) for name, index in zip(names, snakemake.input, strict=True)}
    stations = compare_stations(output.json, models)
    with prefix_errors(f"comparisons.{snakemake.wildcards.comparison}"):
        write_index(output.json, stations, models=names)
    write_csv(output.csv, comparison_table(stations, names))
