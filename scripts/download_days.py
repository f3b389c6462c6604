from _job import job

from codaflow.io.download.fetch import fetch_days
from codaflow.io.download.missing import MissingDays
from codaflow.io.download.service import Service
from codaflow.results.files import write_json

with job() as snakemake:
    params = snakemake.params
    missing = MissingDays(**params.missing)
    service = Service(missing.sources, **params.service)
    counts = fetch_days(missing, snakemake.wildcards.block, service, params.connections, params.run)
    write_json(snakemake.output[0], counts)
