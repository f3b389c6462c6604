from _job import job

with job() as snakemake:
    from codaflow.core.errors import prefix_errors
    from codaflow.core.geometry import Position
    from codaflow.models.stations.gathering import gather, station_table, write_fits
    from codaflow.results.files import write_csv
    from codaflow.results.stations import StationFiles, write_index

    name, params, output = snakemake.wildcards.model, snakemake.params, snakemake.output
    positions = {station: Position(*place) for station, place in params.positions.items()}
    measurements = [StationFiles(index) for index in snakemake.input.measurements]
    stations = gather([StationFiles(batch) for batch in snakemake.input.batches], measurements, positions)
    terms = {term: keys["type"] for term, keys in params.settings["terms"].items()}
    with prefix_errors(f"models.{name}"):
        write_index(output.json, stations, measurements=params.names["measurements"], terms=terms)
    write_csv(output.csv, station_table(stations))
    write_fits(output.netcdf, StationFiles(output.json, name), params.settings)
