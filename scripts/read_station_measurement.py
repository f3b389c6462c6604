from functools import partial

from _job import job

with job() as snakemake:
    from codaflow.core.errors import prefix_errors
    from codaflow.io.tables.measurement import read_measurement
    from codaflow.io.tables.station_results import store_station_tables
    from codaflow.study.tables import TableMeasurement

    name, entry = snakemake.wildcards.measurement, TableMeasurement.parse(snakemake.params.settings)
    read = partial(read_measurement, **snakemake.params.period)
    with prefix_errors(f"measurements.{name}"):
        store_station_tables(snakemake.output[0], entry, read, {}, f"dv/v '{name}'")
