from _job import job

from codaflow.io.download.missing import MissingDays
from codaflow.io.download.tables import fetch_tables
from codaflow.io.download.transport import Transport
from codaflow.io.download.wanted import WantedTable, at_stations
from codaflow.pipeline.planning.addresses import downloaded_positions
from codaflow.results.files import write_json

with job() as snakemake:
    params = snakemake.params
    tables = [WantedTable(**table) for table in params.tables]
    if any(table.needs_stations for table in tables):
        positions = downloaded_positions(MissingDays(**params.missing)) or {}
        tables = [placed for table in tables for placed in at_stations(table, positions)]
    write_json(snakemake.output[0], fetch_tables(tables, Transport(**params.service)))
