from functools import partial

from _job import job

with job() as snakemake:
    from codaflow.core.errors import prefix_errors
    from codaflow.core.geometry import Position
    from codaflow.io.tables.series import read_series
    from codaflow.io.tables.station_results import store_station_tables
    from codaflow.study.tables import Series

    name, entry = snakemake.wildcards.series, Series.parse(snakemake.params.settings)
    positions = {station: Position(*place) for station, place in snakemake.params.positions.items()}
    read = partial(read_series, name=name)
    with prefix_errors(f"series.{name}"):
        store_station_tables(snakemake.output[0], entry, read, positions, f"Series '{name}'")
