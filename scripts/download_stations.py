import sys
from dataclasses import replace

from _job import job

from codaflow.io.download.fetch import fetch_stations
from codaflow.io.download.missing import MissingDays
from codaflow.io.download.service import Service
from codaflow.results.files import write_json

with job() as snakemake:
    missing = MissingDays(**snakemake.params.missing)
    service = Service(missing.sources, **snakemake.params.service)
    write_json(snakemake.output[0], fetch_stations(missing, service))
    for line in replace(missing).size_notice():
        print(line, file=sys.stderr, flush=True)  # on the terminal, before the first day is asked for
